/* SPDX-License-Identifier: GPL-3.0-or-later */
/* `mmse` and `zf` for point lists. */
#pragma once

#include "lanes/equaliser.h"
#include "lanes/point_minima.h"

/* The weighted squared distance from a symbol's two `centres`, with a weight for each layer. */
INLINE quadratic distance_from(const vec* weights, const vec* centres)
{
    const vec pulls[2] = {weights[0] * centres[0], weights[STEP_LAYERS - 1] * centres[1]};
    return uncoupled_cost(weights, pulls, pulls[0] * centres[0] + pulls[1] * centres[1]);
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
    const vec weights[2] = {1 / filter->variance[first], 1 / filter->variance[last]};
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
    const vec factor = 1 + (float)(2 << points->bits) * FLT_EPSILON +
                       (PARTS == 1 ? 2 * distance->tolerance : splat(0));
    const vec reach = vsqrt(key * factor + distance->margin) + 2 * distance->shift;
    return reach * reach + distance->margin < rival;
}

static __attribute__((noinline)) void detect_by_point_equalising(const lane_context* context,
                                                                 const lane_channel* channel,
                                                                 lane_group group)
{
    const bool soft = context->job->out.llrs != NULL;
    const float clip = (float)context->plan->llr_clip;
    observation seen;
    linear_estimate estimate;
    ivec labels[MAX_LAYERS];
    LOCAL(context, vec, llrs, MAX_LIST_LLRS);
    observe(context, channel, group, &seen);
    estimate_unbiased(context, channel, &seen, &estimate);
    ivec accurate = splat_int(-1);
    for (int symbol = 0; symbol < symbol_count(context); symbol++) {
        const lane_points* points = &context->tables->points[symbol];
        const symbol_distance distance =
            distance_of_symbol(context, &channel->filter, &estimate, symbol);
        vec* own = llrs + symbol * context->plan->scheme->grid.bits;
        if (!soft) {
            accurate &= nearest_point(points, &distance, &labels[symbol]) | seen.silent;
            continue;
        }
        /* An LLR below the clip compares two costs up to this. */
        const vec reach =
            vmax(demap_points(context, points, &distance.cost, NULL, own), splat(0)) + clip;
        const vec error = 4 * distance.shift * root_above(reach) + distance.margin +
                          (PARTS == 1 ? distance.tolerance * reach : splat(0));
        accurate &= clip_llrs(context, error, distance.tolerance, points->bits, own);
    }
    if (soft)
        store_llrs(context, group, llrs);
    else
        store_label_rows(context, group, labels);
    report_finished(context, group, 0);
    settle_precisely(context, group, seen.usable & mask_bits(accurate));
}
