/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The one place that decides which path a call takes. Within the lanes, single codewords may
 * still fall back to double precision, where rounding leaves their result in doubt. */
#pragma once

#include "lanes/engine.h"
#include "precise/lord.h"

/* Whether any call of this detector could take the lanes. */
static inline bool plan_suits_lanes(const detector_plan* plan)
{
    return plan->algorithm->lanes != LANES_NONE &&
           (lord_lists_all(plan) || !plan->algorithm->sums_exactly) &&
           1 << max_axis_bits(&plan->scheme->grid) <= MAX_LANE_LEVELS;
}

/* A detector may have a twin, which takes its calls with priors and those for log-MAP LLRs.
 * These two say how the twin differs; if neither holds, there is none. */
static inline bool twin_sums_exactly(const detector_plan* plan)
{
    return plan->is_log_map && plan->algorithm->lanes == LANES_SEARCH;
}

/* Without Gray labels, neither a prior nor a sum belongs to one axis. */
static inline bool twin_needs_point_list(const detector_plan* plan)
{
    const mimodet_scheme* scheme = plan->scheme;
    const bool weighs_axes =
        twin_sums_exactly(plan) ||
        (plan->algorithm->takes_priors && plan->algorithm->lanes != LANES_SEARCH);
    return weighs_axes && !scheme->has_lists && !scheme->grid.is_gray &&
           scheme->grid.bits <= MAX_LIST_BITS;
}

static inline bool job_suits_twin(const detect_job* job)
{
    return job->in.priors || (job->out.llrs && job->plan->is_log_map);
}

static inline bool asks_for_double_precision(const detect_job* job)
{
    return job->in.precision == MIMODET_DOUBLE || job->out.flops || job->corners;
}

static inline bool job_suits_lanes(const detect_job* job)
{
    const mimodet_scheme* scheme = job->plan->scheme;
    const bool searches = job->plan->algorithm->lanes == LANES_SEARCH;
    const bool has_odd_labels = !scheme->has_lists && !scheme->grid.is_gray;
    /* Only `y` has the layout that the lanes round from. K-best has no bound on rounding, by
     * which to keep the labels of double precision. */
    const bool can_round = job->in.y && job->plan->algorithm->lanes != LANES_KBEST;
    if (asks_for_double_precision(job) || (job->in.precision == MIMODET_MIXED && !can_round))
        return false;
    if (job->in.priors)
        return !searches && !has_odd_labels;
    return !job->out.llrs || searches || !has_odd_labels ||
           scheme->grid.bits <= MAX_DEMAPPED_BITS;
}
