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
    observe_inline(context, channel, group, &seen);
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
static __attribute__((noinline)) unsigned demap_linear(const lane_context* context,
                                                       const lane_filter* filter,
                                                       const linear_estimate* estimate,
                                                       unsigned settled)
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

/* Checks each symbol's accuracy. */
static __attribute__((noinline)) void
store_checked_llrs(const lane_context* context, const lane_channel* channel, lane_group group,
                   linear_estimate* estimate, unsigned usable)
{
    bound_errors(context, &channel->filter, estimate);
    unsigned settled = demap_linear(context, &channel->filter, estimate, usable);
    if (settled != usable && can_refine(context, channel)) {
        refine_estimate(context, channel, group, settled, estimate);
        settled = demap_linear(context, &channel->filter, estimate, usable);
    }
    store_llrs(context, group, context->scratch->llrs);
    settle_precisely(context, group, settled);
}

/* For a constant `bits` on an axis. */
INLINE void store_gray_pair(const lane_context* context, const lane_filter* filter,
                            lane_group group, const vec* centres, int bits)
{
    const real edge = 0.5F * (real)((1 << bits) - 1);
    const vec clip = splat(context->tables->llr_clip);
    vec llrs[4 * MAX_AXIS_BITS];
    FOR (dim, 0, 4)
        demap_gray_axis(centres[dim], filter->weight[dim / 2], edge, bits, clip,
                        llrs + (dim ^ 1) * bits);
    store_counted_llrs(context, group, 4 * bits, llrs);
}

/* Max-log on Gray labels. Two streams are so little work that loops and calls would take most
 * of the time. */
INLINE void store_gray_llrs(const lane_context* context, const lane_filter* filter,
                            lane_group group, const vec* centres)
{
    const int bits = context->plan->scheme->grid.bits;
    const int axes = shape_of(context).two_axes ? 2 : 1;
    switch (IS_PAIR ? bits : 0) {
    case 2:
        store_gray_pair(context, filter, group, centres, 1);
        break;
    case 4:
        store_gray_pair(context, filter, group, centres, 2);
        break;
    case 6:
        store_gray_pair(context, filter, group, centres, 3);
        break;
    case 8:
        store_gray_pair(context, filter, group, centres, 4);
        break;
    default:
        FOR (symbol, 0, symbol_count(context)) {
            const int dim = symbol * axes;
            const vec weights[2] = {filter->weight[dim / PARTS],
                                    filter->weight[(dim + axes - 1) / PARTS]};
            demap_gray_axes(context, symbol, centres + dim, weights,
                            splat(context->tables->llr_clip),
                            context->scratch->llrs + symbol * bits);
        }
        store_llrs(context, group, context->scratch->llrs);
    }
}

static __attribute__((noinline)) void llrs_by_equalising(const lane_context* context,
                                                         const lane_batch* batch)
{
    const bool is_gray_max_log =
        context->plan->scheme->grid.is_gray && !demaps_by_sums(context);
    linear_estimate estimates[BATCH_GROUPS];
    unsigned usable[BATCH_GROUPS];
    for (int i = 0; i < batch->count; i++) {
        observation seen;
        observe_inline(context, batch->channels[i], batch->groups[i], &seen);
        find_unbiased_centres(context, batch->channels[i], &seen, &estimates[i]);
        usable[i] = seen.usable;
    }
    for (int i = 0; i < batch->count; i++) {
        const lane_filter* filter = &batch->channels[i]->filter;
        const lane_group group = batch->groups[i];
        const unsigned accurate =
            usable[i] & mask_bits(estimates[i].energy < filter->max_energy);
        report_finished(context, group, 0);
        if (is_gray_max_log && accurate == lanes_in_use(group))
            store_gray_llrs(context, filter, group, estimates[i].centre);
        else
            store_checked_llrs(context, batch->channels[i], group, &estimates[i], usable[i]);
    }
}
