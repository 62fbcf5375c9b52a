/* SPDX-License-Identifier: GPL-3.0-or-later */
/* `mmse` and `zf` on a grid. Each dimension's unbiased `centre` is sliced, or demapped with the
 * cost
 *
 *     weight (level - centre)^2,   weight = 1 / the variance of its error. */
#pragma once

#include "lanes/grid/demap.h"
#include "lanes/stages/equaliser.h"
#include "lanes/stages/store.h"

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
        const vec edge = splat(edge_of(context, dim));
        levels[dim] = nearest_within(estimate.centre[dim], -edge, edge);
        const vec inside = vclamp(estimate.centre[dim], -edge, edge);
        const vec beyond = vabs(estimate.centre[dim] - inside);
        reach = vmax(vabs(inside - levels[dim]) + estimate.error[dim] - beyond, reach);
    }
    store_labels(context, group, levels);
    report_finished(context, group, 0);
    settle_precisely(context, group, seen.usable & mask_bits((reach < 0.5F) | seen.silent));
}

/* How far rounding can move an LLR of that layer's estimate, which errs by up to `error`. */
INLINE vec llr_error(const lane_filter* filter, int layer, vec error)
{
    return filter->llr_slope[layer] * error + filter->llr_floor[layer];
}

/* Returns the lanes in which an `error` that is too large does no harm after all: the stream is
 * weak, or its LLRs are all far beyond the clip. */
static __attribute__((noinline)) ivec is_harmless(const lane_context* context,
                                                  const lane_filter* filter,
                                                  const linear_estimate* estimate, int symbol,
                                                  const vec* weights, vec error)
{
    const int axes = shape_of(context).two_axes ? 2 : 1;
    const vec enough = context->tables->llr_clip + error;
    vec llrs[2 * MAX_AXIS_BITS];
    ivec clipped = splat_int(-1);
    vec weak_error =
        rounding_bound * demap_estimate(context, symbol, estimate->centre + symbol * axes,
                                        weights, splat(INFINITY), llrs);
    for (int bit = 0; bit < context->plan->scheme->grid.bits; bit++)
        clipped &= vabs(llrs[bit]) > enough;
    for (int dim = symbol * axes; dim < (symbol + 1) * axes; dim++)
        weak_error += error_of_weak_stream(context, filter, estimate, dim / PARTS,
                                           2 * edge_of(context, dim));
    return clipped | (weak_error < max_llr_error);
}

/* Fills the scratch's `llrs`. Returns the lanes in which they are accurate. */
INLINE unsigned demap_linear(const lane_context* context, const lane_filter* filter,
                             const linear_estimate* estimate, unsigned settled)
{
    const int bits = context->plan->scheme->grid.bits;
    const int axes = shape_of(context).two_axes ? 2 : 1;
    FOR (symbol, 0, symbol_count(context)) {
        const vec* centres = estimate->centre + symbol * axes;
        vec weights[2] = {0};
        vec error = {0};
        FOR (a, 0, axes) {
            weights[a] = filter->weight[(symbol * axes + a) / PARTS];
            const int dim = symbol * axes + a;
            error = vmax(llr_error(filter, dim / PARTS, estimate->error[dim]), error);
        }
        error += rounding_bound * demap_estimate(context, symbol, centres, weights,
                                                 splat(context->tables->llr_clip),
                                                 context->scratch->llrs + symbol * bits);
        const unsigned accurate = mask_bits(error < max_llr_error);
        if (settled & ~accurate)
            settled &= accurate | mask_bits(is_harmless(context, filter, estimate, symbol,
                                                        weights, error));
    }
    return settled;
}

static __attribute__((noinline, cold)) unsigned
demap_refined(const lane_context* context, const lane_channel* channel, lane_group group)
{
    observation seen;
    linear_estimate estimate;
    observe(context, channel, group, &seen);
    estimate_unbiased(context, channel, &seen, &estimate);
    refine_estimate(context, channel, &seen, &estimate);
    return demap_linear(context, &channel->filter, &estimate, seen.usable);
}

static __attribute__((noinline)) void
llrs_by_equalising(const lane_context* context, const lane_channel* channel, lane_group group)
{
    observation seen;
    linear_estimate estimate;
    observe(context, channel, group, &seen);
    estimate_unbiased(context, channel, &seen, &estimate);
    unsigned settled = demap_linear(context, &channel->filter, &estimate, seen.usable);
    if (settled != seen.usable && can_refine(context, channel))
        settled = demap_refined(context, channel, group);
    store_llrs(context, group, context->scratch->llrs);
    report_finished(context, group, 0);
    settle_precisely(context, group, settled);
}
