/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The posteriors of stages/cancellation.h for point lists. */
#pragma once

#include "lanes/points/minima.h"
#include "lanes/stages/cancellation.h"

INLINE quadratic cavity_of_symbol(const lane_beliefs* cavities, int symbol)
{
    const vec pulls[2] = {DIM(cavities->pulls, 2 * symbol),
                          DIM(cavities->pulls, 2 * symbol + 1)};
    return uncoupled_cost(cavities->weights + 2 * symbol, pulls, splat(0));
}

INLINE const vec* priors_of_symbol(const lane_context* context, const vec* priors, int symbol)
{
    return priors ? priors + symbol * context->plan->scheme->grid.bits : NULL;
}

static void find_posteriors(const lane_context* context, const lane_beliefs* cavities,
                            const vec* priors, lane_moments* posteriors)
{
    vec* costs = context->point_costs;
    for (int symbol = 0; symbol < symbol_count(context); symbol++) {
        const lane_points* points = &context->tables->points[symbol];
        const quadratic cost = cavity_of_symbol(cavities, symbol);
        const vec minimum =
            cost_points(points, &cost, priors_of_symbol(context, priors, symbol), costs);
        vec total = {0};
        vec sums[2][2] = {0};
        for (int label = 0; label < 1 << points->bits; label++) {
            const vec chance = exp_of_negative(costs[label] - minimum);
            const real parts[2] = {points->x[label], points->y[label]};
            total += chance;
            for (int p = 0; p < 2; p++) {
                sums[p][0] += chance * parts[p];
                sums[p][1] += chance * parts[p] * parts[p];
            }
        }
        const vec scale = 1 / total;
        for (int p = 0; p < 2; p++) {
            const vec mean = posteriors->means[2 * symbol + p] = sums[p][0] * scale;
            posteriors->variances[2 * symbol + p] = sums[p][1] * scale - mean * mean;
        }
    }
}

static void demap_cavities(const lane_context* context, const lane_beliefs* cavities,
                           const vec* priors, vec* llrs)
{
    for (int symbol = 0; symbol < symbol_count(context); symbol++) {
        const lane_points* points = &context->tables->points[symbol];
        const quadratic cost = cavity_of_symbol(cavities, symbol);
        const vec* own_priors = priors_of_symbol(context, priors, symbol);
        vec* own = llrs + symbol * context->plan->scheme->grid.bits;
        demap_points(context, points, &cost, own_priors, own);
        make_extrinsic(context, own_priors, points->bits, 1, own);
    }
}

static void store_cavity_labels(const lane_context* context, lane_group group,
                                const lane_beliefs* cavities)
{
    ivec labels[MAX_LAYERS];
    demap_cavities(context, cavities, NULL, context->scratch->llrs);
    for (int symbol = 0; symbol < symbol_count(context); symbol++) {
        const vec* own = context->scratch->llrs + symbol * context->plan->scheme->grid.bits;
        labels[symbol] = splat_int(0);
        for (int bit = 0; bit < context->tables->points[symbol].bits; bit++)
            labels[symbol] = 2 * labels[symbol] - (own[bit] > 0);
    }
    store_label_rows(context, group, labels);
}

static __attribute__((noinline)) void detect_by_point_cancellation(const lane_context* context,
                                                                   const lane_channel* channel,
                                                                   lane_group group,
                                                                   cancellation_workspace* work)
{
    detect_by_cancellation(
        context, channel, group,
        (constellation_steps){find_posteriors, demap_cavities, store_cavity_labels}, work);
}
