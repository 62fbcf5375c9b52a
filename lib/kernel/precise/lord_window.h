/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What the plain and the vector form of `lord` share. */
#pragma once

#include "common/arithmetic.h"
#include "plan/plan.h"

/* Beyond this a prior is as good as certain, and would only swamp the distances in rounding. */
static const float lord_strongest_prior = 64;
/* Of a level given its priors. It bounds the regulariser, as does this many times a column's
 * energy.
 */
static const float lord_min_variance = 1e-3F, lord_max_regulariser = 16;

/* The levels that are listed when `dim` is at the root. */
static inline int lord_levels(const mimodet_scheme* scheme, int window, int dim)
{
    return (int)min_size(window, top_of_dim(scheme, dim) + 1);
}

/* With point lists: the points that are listed when `symbol` is at the root. */
static inline int lord_points(const detector_plan* plan, int symbol)
{
    return (int)min_size(plan->lord_window * plan->lord_window,
                         point_count(list_of_symbol(plan->scheme, symbol)));
}

/* With many streams and few spare antennas, slicing misses the best counter-hypotheses more
 * often, and LLRs come out too large by about the inverse of this. */
static inline double lord_attenuation(const mimodet_scheme* scheme)
{
    const int streams = scheme->code.symbols;
    const bool loaded = scheme->n_rx * scheme->code.slots < 2 * streams;
    return loaded ? clamp(1.15 - 0.0375 * streams, 0.8, 1) : 1;
}

static inline int lord_leaves(const detector_plan* plan)
{
    const mimodet_scheme* scheme = plan->scheme;
    int leaves = 0;
    for (int symbol = 0; scheme->list_count && symbol < scheme->code.symbols; symbol++)
        leaves += lord_points(plan, symbol);
    for (int dim = 0; !scheme->list_count && dim < scheme->dims; dim += 1 + scheme->paired) {
        const int levels = lord_levels(scheme, plan->lord_window, dim);
        leaves += scheme->paired ? levels * levels : levels;
    }
    return leaves;
}
