/* SPDX-License-Identifier: GPL-3.0-or-later */
/* `mmse` and `zf`, as in algorithms/linear.c. */
#pragma once

#include "lanes/demap.h"
#include "lanes/equaliser.h"
#include "lanes/store.h"

static void labels_by_equalising(const lane_context* context, const lane_channel* channel,
                                 lane_group group)
{
    observation seen;
    linear_estimate estimate;
    vec levels[MAX_SHAPE_DIMS];
    observe(context, channel, group, &seen);
    estimate_unbiased(context, channel, &seen, &estimate);
    vec reach = {0}; /* of the estimates and their errors, from their levels */
    FOR (dim, 0, shape_of(context).dims) {
        const vec edge = splat(context->tables->edges[OF_LAYER(dim)]);
        levels[dim] = nearest_within(estimate.centre[dim], -edge, edge);
        reach = vmax(vabs(vclamp(estimate.centre[dim], -edge, edge) - levels[dim]) +
                         estimate.error[dim],
                     reach);
    }
    store_labels(context, group, levels);
    report_finished(context, group, 0);
    settle_precisely(context, group, seen.usable & mask_bits((reach < 0.5F) | seen.silent));
}

/* How far rounding can move an LLR of the symbol that lies below the clip. Such an LLR compares
 * levels at most 1 + sqrt(clip / weight) apart. */
INLINE vec llr_error(const lane_context* context, const lane_filter* filter,
                     const linear_estimate* estimate, int dim, vec weight)
{
    const float clip = (float)context->plan->llr_clip;
    const vec slope = vmin(weight + root_above(clip * weight),
                           weight * (2 * context->tables->edges[OF_LAYER(dim)] + 1));
    return 2 * slope * estimate->error[dim] +
           filter->tolerance * filter->gain[dim / PARTS] * clip;
}

/* Returns the lanes whose LLRs are all so far beyond the clip that their error does no harm. */
static __attribute__((noinline)) ivec
surely_clipped(const lane_context* context, const vec* centres, const vec* weights, vec error)
{
    const vec enough = (float)context->plan->llr_clip + error;
    vec llrs[2 * MAX_AXIS_BITS];
    ivec clipped = splat_int(-1);
    demap_estimate(context, centres, weights, splat(INFINITY), llrs);
    for (int bit = 0; bit < context->plan->scheme->grid.bits; bit++)
        clipped &= vabs(llrs[bit]) > enough;
    return clipped;
}

static void llrs_by_equalising(const lane_context* context, const lane_channel* channel,
                               lane_group group)
{
    const constellation* grid = &context->plan->scheme->grid;
    const int axes = shape_of(context).two_axes ? 2 : 1;
    observation seen;
    linear_estimate estimate;
    LOCAL(context, vec, llrs, MAX_BITS);
    observe(context, channel, group, &seen);
    estimate_unbiased(context, channel, &seen, &estimate);
    unsigned settled = seen.usable;
    FOR (symbol, 0, symbol_count(context)) {
        const vec* centres = estimate.centre + symbol * axes;
        vec weights[2] = {0};
        vec error = {0};
        FOR (a, 0, axes) {
            weights[a] = 1 / channel->filter.variance[(symbol * axes + a) / PARTS];
            error = vmax(
                llr_error(context, &channel->filter, &estimate, symbol * axes + a, weights[a]),
                error);
        }
        error += rounding_bound * demap_estimate(context, centres, weights,
                                                 splat((float)context->plan->llr_clip),
                                                 llrs + symbol * grid->bits);
        const unsigned accurate = mask_bits(error < max_llr_error);
        if (settled & ~accurate)
            settled &= accurate | mask_bits(surely_clipped(context, centres, weights, error));
    }
    store_llrs(context, group, llrs);
    report_finished(context, group, 0);
    settle_precisely(context, group, settled);
}
