/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The points of one symbol, each tried against a quadratic cost. */
#pragma once

#include "lanes/simd/hermitian.h"
#include "lanes/stages/log_map.h"
#include "lanes/stages/priors.h"

/* xx x^2 + yy y^2 + xy x y + x x + y y + constant. A complex layer has yy = xx, and xy = 0. */
typedef struct {
    vec xx, x, y, constant;
#if PARTS == 1
    vec yy, xy;
#endif
} quadratic;

/* The sum over both parts of weight p^2 - 2 pull p. `weights` has one for each layer. */
INLINE quadratic uncoupled_cost(const vec* weights, const vec* pulls, vec constant)
{
    quadratic cost = {
        .xx = weights[0], .x = -2 * pulls[0], .y = -2 * pulls[1], .constant = constant};
#if PARTS == 1
    cost.yy = weights[1];
#endif
    return cost;
}

INLINE vec cost_at(const quadratic* cost, cvec p)
{
#if PARTS == 1
    return p.re * (cost->xx * p.re + (cost->xy * p.im + cost->x)) +
           (p.im * (cost->yy * p.im + cost->y) + cost->constant);
#else
    return p.re * (cost->xx * p.re + cost->x) +
           (p.im * (cost->xx * p.im + cost->y) + cost->constant);
#endif
}

INLINE cvec point_at(const lane_points* points, int label)
{
    return (cvec){splat(points->x[label]), splat(points->y[label])};
}

INLINE cvec points_at(const lane_points* points, ivec labels)
{
    return (cvec){look_up(points->x, points->bits, labels),
                  look_up(points->y, points->bits, labels)};
}

/* A key is a cost with its label in the lowest bits, so one minimum finds both, and no two are
 * equal. Returns the least above `previous`, or infinity. `priors` may be NULL. */
INLINE vec next_key(const lane_points* points, const quadratic* cost, const vec* priors,
                    vec previous)
{
    const int count = 1 << points->bits;
    vec least[2] = {splat(INFINITY), splat(INFINITY)};
    vec prior = {0};
    for (int pair = 0; pair < count; pair += 2) {
        for (int i = 0; i < 2; i++) {
            const int label = priors ? (pair + i) ^ pair >> 1 : pair + i;
            vec own = cost_at(cost, point_at(points, label));
            if (priors)
                own += prior = next_prior_cost(priors, points->bits, pair + i, prior);
            /* Above zero, or a key could be denormal and lose its label. */
            const vec key = (vec)(((ivec)vmax(own, splat(1e-30F)) & -count) | label);
            least[i] = vmin(void_where(key <= previous, key), least[i]);
        }
    }
    return vmin(least[0], least[1]);
}

INLINE ivec label_of_key(const lane_points* points, vec key)
{
    return (ivec)key & ((1 << points->bits) - 1);
}

/* No point with this key or a later one costs less. */
INLINE vec floor_of_key(const lane_points* points, vec key)
{
    return (vec)((ivec)key & -(1 << points->bits));
}

/* By label. Returns the least. */
INLINE vec cost_points(const lane_points* points, const quadratic* cost, const vec* priors,
                       vec* costs)
{
    vec minimum = splat(INFINITY);
    vec prior = {0};
    for (int i = 0; i < 1 << points->bits; i++) {
        const int label = i ^ i >> 1;
        if (priors)
            prior = next_prior_cost(priors, points->bits, i, prior);
        costs[label] = cost_at(cost, point_at(points, label)) + prior;
        minimum = vmin(costs[label], minimum);
    }
    return minimum;
}

/* A symbol's LLRs, with their padding and before clipping. Returns the least cost. */
static __attribute__((noinline)) vec demap_points(const lane_context* context,
                                                  const lane_points* points,
                                                  const quadratic* cost, const vec* priors,
                                                  vec* llrs)
{
    vec* costs = context->point_costs;
    cost_points(points, cost, priors, costs);
    for (int bit = points->bits; bit < context->plan->scheme->grid.bits; bit++)
        llrs[bit] = splat(0);
    return demap_labels(context, costs, points->bits, llrs);
}
