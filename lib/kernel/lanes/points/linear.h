/* SPDX-License-Identifier: GPL-3.0-or-later */
/* `mmse` and `zf` for point lists. A point p costs weight |p - centre|^2, for the unbiased
 * `centre` and the inverse of its error's variance. */
#pragma once

#include "lanes/points/minima.h"
#include "lanes/stages/equaliser.h"
#include "lanes/stages/list_trust.h"

/* The weighted squared distance from a symbol's two `centres`, with a weight for each layer. */
INLINE quadratic distance_from(const vec* weights, const vec* centres)
{
    const vec pulls[2] = {weights[0] * centres[0], weights[STEP_LAYERS - 1] * centres[1]};
    return uncoupled_cost(weights, pulls, pulls[0] * centres[0] + pulls[1] * centres[1]);
}

/* MMSE's LLRs, for list_trust.h. */
static __attribute__((noinline)) void
demap_by_mmse(const lane_context* context, const lane_channel* channel, const observation* seen)
{
    vec centres[MAX_SHAPE_DIMS];
    vec weights[MAX_LAYERS];
    estimate_by_mmse(context, channel, seen, centres, weights);
    for (int symbol = 0; symbol < symbol_count(context); symbol++) {
        const vec* own = weights + symbol * STEP_LAYERS;
        /* Less the estimate's own energy, which is huge for a stream that is not received. */
        const vec pulls[2] = {own[0] * centres[2 * symbol],
                              own[STEP_LAYERS - 1] * centres[2 * symbol + 1]};
        const quadratic cost = uncoupled_cost(own, pulls, splat(0));
        vec* llrs = context->scratch->other_llrs + symbol * context->plan->scheme->grid.bits;
        demap_points(context, &context->tables->points[symbol], &cost, NULL, llrs);
        make_extrinsic(context, NULL, context->tables->points[symbol].bits, 1, llrs);
    }
}

/* In LLR units, with bounds on their rounding. */
typedef struct {
    quadratic cost;
    vec shift;     /* of its root, by the estimate's error */
    vec margin;    /* absolute, by expanding the square */
    vec tolerance; /* relative, by the weights' error */
} symbol_distance;

INLINE symbol_distance distance_of_symbol(const lane_context* context,
                                          const lane_filter* filter,
                                          const linear_estimate* estimate, int symbol)
{
    const int first = symbol * STEP_LAYERS;
    const int last = first + STEP_LAYERS - 1;
    const vec weights[2] = {filter->weight[first], filter->weight[last]};
    const vec weight = vmax(weights[0], weights[1]);
    const quadratic cost = distance_from(weights, estimate->centre + 2 * symbol);
    return (symbol_distance){
        cost,
        root_above(weight) * (estimate->error[2 * symbol] + estimate->error[2 * symbol + 1]),
        rounding_bound * (cost.constant + weight * context->tables->points[symbol].peak),
        filter->tolerance * vmax(filter->gain[first], filter->gain[last])};
}

/* Returns the lanes in which rounding cannot have changed the label. */
INLINE ivec nearest_point(const lane_points* points, const symbol_distance* distance,
                          ivec* labels)
{
    const vec key = next_key(points, &distance->cost, NULL, splat(0));
    const vec rival = floor_of_key(points, next_key(points, &distance->cost, NULL, key));
    *labels = label_of_key(points, key);
    /* A key has lost its lowest bits, and unequal weights may be wrong against each other. */
    const vec factor = 1 + (real)(2 << points->bits) * EPSILON +
                       (PARTS == 1 ? 2 * distance->tolerance : splat(0));
    const vec reach = vsqrt(key * factor + distance->margin) + 2 * distance->shift;
    return reach * reach + distance->margin < rival;
}

/* Fills `labels` or the scratch's `llrs`. Returns the lanes in which they are accurate. */
INLINE ivec detect_points(const lane_context* context, const lane_filter* filter,
                          const observation* seen, const linear_estimate* estimate,
                          ivec* labels)
{
    const real clip = context->tables->llr_clip;
    ivec accurate = splat_int(-1);
    for (int symbol = 0; symbol < symbol_count(context); symbol++) {
        const lane_points* points = &context->tables->points[symbol];
        const symbol_distance distance = distance_of_symbol(context, filter, estimate, symbol);
        vec* own = context->scratch->llrs + symbol * context->plan->scheme->grid.bits;
        if (!context->job->out.llrs) {
            accurate &= nearest_point(points, &distance, &labels[symbol]) | seen->silent;
            continue;
        }
        /* An LLR below the clip compares two costs up to this. */
        const vec reach =
            vmax(demap_points(context, points, &distance.cost, NULL, own), splat(0)) + clip;
        const vec error = 4 * distance.shift * root_above(reach) + distance.margin +
                          (PARTS == 1 ? distance.tolerance * reach : splat(0));
        const ivec is_accurate =
            clip_llrs(context, error, distance.tolerance, points->bits, own);
        vec weak_error = distance.margin;
        for (int dim = 2 * symbol; mask_bits(~is_accurate) && dim < 2 * symbol + 2; dim++)
            weak_error += error_of_weak_stream(context, filter, estimate, dim / PARTS,
                                               2 * sqrtf(points->peak));
        accurate &= is_accurate | (weak_error < max_llr_error);
    }
    return accurate;
}

static __attribute__((noinline)) void detect_by_point_equalising(const lane_context* context,
                                                                 const lane_channel* channel,
                                                                 lane_group group)
{
    observation seen;
    linear_estimate estimate;
    ivec labels[MAX_LAYERS];
    unsigned settled;
    observe(context, channel, group, &seen);
    estimate_unbiased(context, channel, &seen, &estimate);
    for (bool is_refined = false;; is_refined = true) {
        settled = seen.usable &
                  mask_bits(detect_points(context, &channel->filter, &seen, &estimate, labels));
        if (settled == seen.usable || is_refined || !can_refine(context, channel))
            break;
        refine_estimate(context, channel, group, settled, &estimate);
    }
    if (context->job->out.llrs)
        store_llrs(context, group, context->scratch->llrs);
    else
        store_label_rows(context, group, labels);
    report_finished(context, group, 0);
    settle_precisely(context, group, settled);
}
