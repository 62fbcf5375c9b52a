/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The posteriors of stages/cancellation.h on a grid, an axis at a time. Priors need Gray
 * labels. */
#pragma once

#include "lanes/grid/demap.h"
#include "lanes/stages/cancellation.h"

/* Where an axis's bits start among the codeword's. */
INLINE int first_bit_of_dim(const lane_context* context, int dim)
{
    const constellation* grid = &context->plan->scheme->grid;
    if (!shape_of(context).two_axes)
        return dim * grid->bits;
    const int end = dim / 2 * grid->bits + (dim % 2 ? grid->axes[1].bits : grid->bits);
    return end - axis_of_dim(context->plan->scheme, dim)->bits;
}

/* Returns the least cost. */
INLINE vec cost_levels(vec weight, vec pull, const vec* priors, int bits, vec* costs)
{
    vec minimum = splat(INFINITY);
    vec prior = {0};
    pull += pull;
    for (int i = 0; i < 1 << bits; i++) {
        const real level = (real)i - 0.5F * (real)((1 << bits) - 1);
        if (priors)
            prior = next_prior_cost(priors, bits, i, prior);
        costs[i] = level * (weight * level - pull) + prior;
        minimum = vmin(costs[i], minimum);
    }
    return minimum;
}

INLINE void weigh_levels(vec weight, vec pull, const vec* priors, int bits, vec* mean,
                         vec* variance)
{
    vec costs[MAX_LANE_LEVELS];
    const vec minimum = cost_levels(weight, pull, priors, bits, costs);
    vec sums[3] = {0};
    for (int i = 0; i < 1 << bits; i++) {
        const real level = (real)i - 0.5F * (real)((1 << bits) - 1);
        const vec chance = exp_of_negative(costs[i] - minimum);
        sums[0] += chance;
        sums[1] += chance * level;
        sums[2] += chance * (level * level);
    }
    const vec scale = 1 / sums[0];
    *mean = sums[1] * scale;
    *variance = sums[2] * scale - *mean * *mean;
}

/* The same with no priors, outwards from the nearest level. From one level to the next a
 * Gaussian falls by a ratio that itself falls by a constant ratio, and soon to nothing. */
INLINE void weigh_near_levels(vec weight, vec pull, real edge, vec* mean, vec* variance)
{
    const vec nearest =
        nearest_within(pull / vmax(weight, splat(1e-12F)), splat(-edge), splat(edge));
    const vec slope = 2 * (weight * nearest - pull);
    const vec decay = exp_of_negative(2 * weight);
    const vec room[2] = {edge - nearest, edge + nearest};
    vec ratios[2] = {exp_of_negative(vmax(weight + slope, splat(0))),
                     exp_of_negative(vmax(weight - slope, splat(0)))};
    vec chances[2] = {splat(1), splat(1)};
    vec sums[3] = {splat(1)};
    for (int step = 1;; step++) {
        const real distance = (real)step;
        FOR (side, 0, 2) {
            chances[side] *= ratios[side];
            chances[side] = choose((chances[side] > 1e-5F) & (room[side] >= distance),
                                   chances[side], splat(0));
            ratios[side] *= decay;
        }
        const vec both = chances[0] + chances[1];
        if (!mask_bits(both > 0))
            break;
        sums[0] += both;
        sums[1] += (chances[0] - chances[1]) * distance;
        sums[2] += both * (distance * distance);
    }
    const vec scale = 1 / sums[0];
    const vec shift = sums[1] * scale;
    *mean = nearest + shift;
    *variance = sums[2] * scale - shift * shift;
}

static void find_posteriors(const lane_context* context, const lane_beliefs* cavities,
                            const vec* priors, lane_moments* posteriors)
{
    for (int dim = 0; dim < shape_of(context).dims; dim++) {
        const int bits = axis_of_dim(context->plan->scheme, dim)->bits;
        const vec weight = cavities->weights[dim];
        const vec pull = DIM(cavities->pulls, dim);
        vec* mean = &posteriors->means[dim];
        vec* variance = &posteriors->variances[dim];
        /* Constant sizes unroll the small constellations. */
        if (priors)
            weigh_levels(weight, pull, priors + first_bit_of_dim(context, dim), bits, mean,
                         variance);
        else if (bits == 1)
            weigh_levels(weight, pull, NULL, 1, mean, variance);
        else if (bits == 2)
            weigh_levels(weight, pull, NULL, 2, mean, variance);
        else if (bits == 3)
            weigh_levels(weight, pull, NULL, 3, mean, variance);
        else
            weigh_near_levels(weight, pull, edge_of(context, dim), mean, variance);
    }
}

INLINE vec weight_of_dim(const lane_beliefs* cavities, int dim)
{
    return vmax(cavities->weights[dim], splat(1e-12F));
}

static void store_cavity_labels(const lane_context* context, lane_group group,
                                const lane_beliefs* cavities)
{
    vec levels[MAX_SHAPE_DIMS];
    for (int dim = 0; dim < shape_of(context).dims; dim++) {
        const vec edge = splat(edge_of(context, dim));
        levels[dim] = nearest_within(DIM(cavities->pulls, dim) / weight_of_dim(cavities, dim),
                                     -edge, edge);
    }
    store_labels(context, group, levels);
}

static void demap_cavities(const lane_context* context, const lane_beliefs* cavities,
                           const vec* priors, vec* llrs)
{
    const mimodet_scheme* scheme = context->plan->scheme;
    const int axes = shape_of(context).two_axes ? 2 : 1;
    for (int symbol = 0; !priors && symbol < symbol_count(context); symbol++) {
        vec weights[2] = {0};
        vec centres[2] = {0};
        for (int a = 0; a < axes; a++) {
            weights[a] = weight_of_dim(cavities, symbol * axes + a);
            centres[a] = DIM(cavities->pulls, symbol * axes + a) / weights[a];
        }
        demap_estimate(context, symbol, centres, weights, splat(context->tables->llr_clip),
                       llrs + symbol * scheme->grid.bits);
    }
    if (priors && scheme->is_mixed)
        memset(llrs, 0, llrs_per_codeword(scheme) * sizeof *llrs);
    for (int dim = 0; priors && dim < shape_of(context).dims; dim++) {
        const int first = first_bit_of_dim(context, dim);
        const int bits = axis_of_dim(scheme, dim)->bits;
        vec costs[MAX_LANE_LEVELS];
        cost_levels(weight_of_dim(cavities, dim), DIM(cavities->pulls, dim), priors + first,
                    bits, costs);
        if (gives_log_map(context))
            sum_gray_levels(costs, 1 << bits, bits, llrs + first);
        else
            demap_gray_levels(costs, bits, splat(1), llrs + first);
        make_extrinsic(context, priors + first, bits, 1, llrs + first);
    }
}

static __attribute__((noinline)) void detect_by_grid_cancellation(const lane_context* context,
                                                                  const lane_channel* channel,
                                                                  lane_group group,
                                                                  cancellation_workspace* work)
{
    detect_by_cancellation(
        context, channel, group,
        (constellation_steps){find_posteriors, demap_cavities, store_cavity_labels}, work);
}
