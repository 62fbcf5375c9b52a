/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The one place that decides which path a call takes. Where rounding leaves a result in
 * doubt, single codewords still go on from floats to doubles, and from those to the plain path.
 */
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

/* A detector may leave some of its calls to another that it owns. */
typedef enum {
    FOR_PRIORS,  /* the calls with priors, and those for log-MAP LLRs */
    FOR_MAX_LOG, /* the others for LLRs */
    DELEGATES
} delegate_role;

/* These two say how the first differs; if neither holds, there is none. */
static inline bool needs_exact_sums(const detector_plan* plan)
{
    return plan->is_log_map && plan->algorithm->lanes == LANES_SEARCH;
}

/* Without Gray labels, neither a prior nor a sum belongs to one axis. */
static inline bool needs_point_list(const detector_plan* plan)
{
    const mimodet_scheme* scheme = plan->scheme;
    const bool weighs_axes = needs_exact_sums(plan) || (plan->algorithm->takes_priors &&
                                                        plan->algorithm->lanes != LANES_SEARCH);
    return weighs_axes && !scheme->has_lists && !scheme->grid.is_gray &&
           scheme->grid.bits <= MAX_LIST_BITS;
}

/* On two streams, `lord` lists every point of each, which `ml` does in less time. */
static inline bool ml_lists_for_lord(const detector_plan* plan)
{
    const mimodet_scheme* scheme = plan->scheme;
    return plan->algorithm->lanes == LANES_LORD && !plan->is_log_map && lord_lists_all(plan) &&
           scheme->n_tx == 2 && !needs_basis(scheme) && !scheme->has_lists &&
           scheme->grid.is_gray;
}

static inline bool asks_for_double_precision(const detect_job* job)
{
    return job->in.precision == MIMODET_DOUBLE || job->out.flops || job->corners;
}

/* DELEGATES if the call is for none. */
static inline delegate_role delegate_for(const detect_job* job)
{
    if (job->in.priors || (job->out.llrs && job->plan->is_log_map))
        return FOR_PRIORS;
    return job->out.llrs && !asks_for_double_precision(job) ? FOR_MAX_LOG : DELEGATES;
}

static inline bool job_suits_lanes(const detect_job* job)
{
    const mimodet_scheme* scheme = job->plan->scheme;
    const bool searches = job->plan->algorithm->lanes == LANES_SEARCH;
    const bool has_odd_labels = !scheme->has_lists && !scheme->grid.is_gray;
    if (asks_for_double_precision(job))
        return false;
    if (job->in.priors)
        return !searches && !has_odd_labels;
    return !job->out.llrs || searches || !has_odd_labels ||
           scheme->grid.bits <= MAX_DEMAPPED_BITS;
}

/* Whether the first try may round the input. Only `y` has the layout that the lanes round from.
 * K-best has no bound on rounding, by which to keep the labels of double precision. */
static inline bool job_suits_floats(const detect_job* job)
{
    return job->in.precision == MIMODET_FLOAT ||
           (job->in.y && job->plan->algorithm->lanes != LANES_KBEST);
}
