/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Max-log LLRs of one symbol: in closed form for Gray labels, or else from the cost of each of
 * its points. */
#pragma once

#include "lanes/shape.h"
#include <math.h>

/* Without Gray labels, larger constellations take the tree or the plain path, which skip their
 * far points. */
enum { MAX_DEMAPPED_BITS = 10 };

/* An LLR goes to double precision if rounding could move it by this much. The bound is some
 * twenty times the typical error. */
static const float max_llr_error = 0.04F;

/* `costs` is by label. Finds the least with the highest bit at 0 and at 1, and leaves the lower
 * half with the least for each value of the other bits. */
INLINE void fold_highest_bit(vec* costs, int bits, vec minima[2])
{
    const int half = 1 << (bits - 1);
    minima[0] = minima[1] = splat(1e30F);
    for (int i = 0; i < half; i++) {
        minima[0] = vmin(costs[i], minima[0]);
        minima[1] = vmin(costs[half + i], minima[1]);
        costs[i] = vmin(costs[i], costs[half + i]);
    }
}

/* Uses up `costs`. Gives LLRs before clipping, and returns the least cost. */
INLINE vec demap(vec* costs, int bits, vec inverse_noise, vec* llrs)
{
    for (int bit = 0; bit < bits; bit++) {
        vec minima[2];
        fold_highest_bit(costs, bits - bit, minima);
        llrs[bit] = (minima[0] - minima[1]) * inverse_noise;
    }
    return costs[0];
}

/* The same for one axis with Gray labels, from the least cost of each level. The upper half of
 * the levels has the highest bit set, and mirrors the lower half in the others. */
INLINE vec demap_gray_levels(vec* costs, int bits, vec inverse_noise, vec* llrs)
{
    for (int bit = 0; bit < bits; bit++) {
        const int half = 1 << (bits - 1 - bit);
        vec with_zero = costs[0];
        vec with_one = costs[2 * half - 1];
        for (int i = 0; i < half; i++) {
            with_zero = vmin(costs[i], with_zero);
            with_one = vmin(costs[2 * half - 1 - i], with_one);
            costs[i] = vmin(costs[i], costs[2 * half - 1 - i]);
        }
        llrs[bit] = (with_zero - with_one) * inverse_noise;
    }
    return costs[0];
}

/* The closed form for a cost of weight (level - centre)^2. Folding the axis about each bit's
 * boundary gives the signed distance t to the next bit's, and the nearest level beyond a
 * boundary is |t| + 1/2 away. */
typedef struct {
    vec t;
    vec below, above; /* the LLR is weight (|t| + below) (|t| + above) */
    vec weight;
    float half; /* the next fold */
} gray_fold;

INLINE gray_fold start_fold(vec centre, vec weight, float edge)
{
    const vec inside = vclamp(centre, splat(-edge), splat(edge));
    const vec nearest = vabs(inside + edge - vround(inside + edge));
    const vec beyond = vabs(centre - inside);
    return (gray_fold){inside, 0.5F - nearest, weight * (0.5F + nearest + 2 * beyond), weight,
                       0.5F * edge + 0.25F};
}

/* Returns |LLR| of the next bit, which is 1 if `t` was positive. */
INLINE vec fold_once(gray_fold* fold)
{
    const vec distance = vabs(fold->t);
    fold->t = fold->half - distance;
    fold->half *= 0.5F;
    return (distance + fold->below) * (fold->weight * distance + fold->above);
}

/* Returns the cost of the nearest point, in LLR units as the weights are. */
static __attribute__((noinline)) vec demap_every_point(const lane_context* context,
                                                       const vec* centres, const vec* weights,
                                                       vec* llrs)
{
    const constellation* grid = &context->plan->scheme->grid;
    vec axis_costs[2][MAX_LANE_LEVELS];
    LOCAL(context, vec, costs, 1 << MAX_DEMAPPED_BITS);
    axis_costs[1][0] = splat(0);
    for (int a = 0; a < grid->axis_count; a++) {
        for (int level = 0; level < grid->axes[a].levels; level++) {
            const vec residual = (float)level - context->tables->edges[a] - centres[a];
            axis_costs[a][level] = weights[a] * residual * residual;
        }
    }
    for (int second = 0; second < grid->axes[1].levels; second++)
        for (int first = 0; first < grid->axes[0].levels; first++)
            costs[label_of_levels(grid, first, second)] =
                axis_costs[0][first] + axis_costs[1][second];
    return demap(costs, grid->bits, splat(1), llrs);
}

INLINE bool can_demap(const constellation* grid)
{
    return grid->is_gray || grid->bits <= MAX_DEMAPPED_BITS;
}

/* A symbol's LLRs from each axis's unbiased estimate, and the weight of its squared error. They
 * are clipped at `maximum`. Returns a cost whose rounding they bear. */
INLINE vec demap_estimate(const lane_context* context, const vec* centres, const vec* weights,
                          vec maximum, vec* llrs)
{
    const constellation* grid = &context->plan->scheme->grid;
    if (!grid->is_gray) {
        const vec minimum = demap_every_point(context, centres, weights, llrs);
        for (int bit = 0; bit < grid->bits; bit++)
            llrs[bit] = vclamp(llrs[bit], -maximum, maximum);
        return minimum;
    }
    FOR (a, 0, shape_of(context).two_axes ? 2 : 1) {
        gray_fold fold =
            start_fold(centres[a], weights[a], context->tables->edges[OF_LAYER(a)]);
        vec* own = llrs + (a ? 0 : grid->axes[1].bits);
        for (int bit = 0; bit < grid->axes[a].bits; bit++) {
            const vec sign = fold.t;
            own[bit] = times_sign(vmin(fold_once(&fold), maximum), sign);
        }
    }
    return splat(0);
}

/* Returns the lanes in which an error of `error` plus `tolerance` of the LLR does no harm. */
INLINE ivec clip_llrs(const lane_context* context, vec error, vec tolerance, int count,
                      vec* llrs)
{
    const vec clip = splat((float)context->plan->llr_clip);
    vec smallest = splat(INFINITY);
    for (int bit = 0; bit < count; bit++) {
        smallest = vmin(vabs(llrs[bit]), smallest);
        llrs[bit] = vclamp(llrs[bit], -clip, clip);
    }
    error += tolerance * clip;
    return (error < max_llr_error) | (smallest - error > clip);
}
