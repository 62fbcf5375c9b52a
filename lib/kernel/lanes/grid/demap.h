/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The LLRs of one symbol. Max-log has a closed form for Gray labels. Otherwise they come from
 * the cost of each level or point. */
#pragma once

#include "lanes/stages/list_trust.h"
#include "lanes/stages/log_map.h"
#include "lanes/stages/store.h"
#include <math.h>

/* As demap(), for one axis with Gray labels, from the least cost of each level. The upper half
 * of the levels has the highest bit set, and mirrors the lower half in the others. */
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
    real half; /* the next fold */
} gray_fold;

/* Over the bits of a grid with the `largest` edge, of which this one may be a corner. */
INLINE gray_fold start_fold(vec centre, vec weight, vec edge, real largest)
{
    const vec inside = vclamp(centre, -edge, edge);
    const vec nearest = vabs(inside + edge - vround(inside + edge));
    const vec beyond = vabs(centre - inside);
    return (gray_fold){LAYERS_DIFFER ? inside + (edge - largest) : inside, 0.5F - nearest,
                       weight * (0.5F + nearest + 2 * beyond), weight, 0.5F * largest + 0.25F};
}

/* Returns |LLR| of the next bit, which is 1 if `t` was positive. */
INLINE vec fold_once(gray_fold* fold)
{
    const vec distance = vabs(fold->t);
    fold->t = fold->half - distance;
    fold->half *= 0.5F;
    return (distance + fold->below) * (fold->weight * distance + fold->above);
}

/* The same for all bits of an axis at once. After the last fold, |t| - 1/2 is the distance to
 * the nearest level, so nothing needs rounding. */
INLINE void demap_gray_axis(vec centre, vec weight, real edge, int bits, vec maximum, vec* llrs)
{
    real half = 0.25F * (real)(1 << bits);
    vec t[MAX_AXIS_BITS], distances[MAX_AXIS_BITS];
    vec last = vmin(vabs(centre), splat(edge));
    const vec beyond = vabs(centre) - last;
    t[0] = centre;
    if (LAYERS_DIFFER) {
        t[0] = times_sign(last, centre) + (edge + 0.5F - 2 * half);
        last = vabs(t[0]);
    }
    for (int bit = 1; bit < bits; bit++, half *= 0.5F) {
        distances[bit - 1] = last;
        t[bit] = half - last;
        last = vabs(t[bit]);
    }
    const vec below = 1 - last;
    const vec above = weight * (last + 2 * beyond);
    for (int bit = 0; bit + 1 < bits; bit++)
        llrs[bit] = times_sign(
            vmin((distances[bit] + below) * (weight * distances[bit] + above), maximum),
            t[bit]);
    /* With one bit, the compiler could fuse either product, and not alike at every call. */
    const vec lowest = bits == 1 ? 2 * weight * (last + beyond) : weight * last + above;
    llrs[bits - 1] = times_sign(vmin(lowest, maximum), t[bits - 1]);
}

/* A constant number of bits keeps the folds in registers. */
static __attribute__((noinline)) void demap_gray_axes(const lane_context* context, int symbol,
                                                      const vec* centres, const vec* weights,
                                                      vec maximum, vec* restrict llrs)
{
    const constellation* grid = &context->plan->scheme->grid;
    const int axes = shape_of(context).two_axes ? 2 : 1;
    FOR (a, 0, axes) {
        const real edge = edge_of(context, symbol * axes + a);
        const int bits = grid->axes[PARTS == 2 ? 0 : a].bits;
        vec* own = llrs + (a ? 0 : grid->axes[1].bits);
        if (bits == 2)
            demap_gray_axis(centres[a], weights[a], edge, 2, maximum, own);
        else if (bits == 3)
            demap_gray_axis(centres[a], weights[a], edge, 3, maximum, own);
        else if (bits == 4)
            demap_gray_axis(centres[a], weights[a], edge, 4, maximum, own);
        else if (bits > 0)
            demap_gray_axis(centres[a], weights[a], edge, bits, maximum, own);
    }
}

/* Returns the cost of the nearest point, in LLR units as the weights are. */
static __attribute__((noinline)) vec demap_every_point(const lane_context* context,
                                                       const vec* centres, const vec* weights,
                                                       vec* llrs)
{
    const constellation* grid = &context->plan->scheme->grid;
    vec axis_costs[2][MAX_LANE_LEVELS];
    vec* costs = context->point_costs;
    axis_costs[1][0] = splat(0);
    for (int a = 0; a < grid->axis_count; a++) {
        for (int level = 0; level < grid->axes[a].levels; level++) {
            const vec residual = (real)level - context->tables->edges[a] - centres[a];
            axis_costs[a][level] = weights[a] * residual * residual;
        }
    }
    for (int second = 0; second < grid->axes[1].levels; second++)
        for (int first = 0; first < grid->axes[0].levels; first++)
            costs[label_of_levels(grid, first, second)] =
                axis_costs[0][first] + axis_costs[1][second];
    return demap_labels(context, costs, grid->bits, llrs);
}

/* Log-MAP for an axis with Gray labels, from its `count` levels' costs in nats. */
static __attribute__((noinline)) void sum_gray_levels(const vec* costs, int count, int bits,
                                                      vec* llrs)
{
    ivec labels[MAX_LANE_LEVELS];
    for (int level = 0; level < count; level++)
        labels[level] = gray_code(splat_int(level));
    demap_by_sums(costs, labels, count, bits, llrs);
}

static __attribute__((noinline)) vec sum_gray_axes(const lane_context* context, int symbol,
                                                   const vec* centres, const vec* weights,
                                                   vec* llrs)
{
    const constellation* grid = &context->plan->scheme->grid;
    for (int a = 0; a < grid->axis_count; a++) {
        const real edge = context->tables->edges[symbol * grid->axis_count + a];
        const int count = (int)(2 * edge) + 1;
        const vec nearest = nearest_within(centres[a], splat(-edge), splat(edge));
        vec costs[MAX_LANE_LEVELS];
        /* Less the nearest level's, which may be huge. */
        for (int i = 0; i < count; i++) {
            const vec step = (real)i - edge - nearest;
            costs[i] = weights[a] * step * (step + 2 * (nearest - centres[a]));
        }
        sum_gray_levels(costs, count, grid->axes[a].bits, llrs + (a ? 0 : grid->axes[1].bits));
    }
    return splat(0);
}

/* A symbol's LLRs from each axis's unbiased estimate, and the weight of its squared error. They
 * are clipped at `maximum`. Returns a cost whose rounding they bear. */
INLINE vec demap_estimate(const lane_context* context, int symbol, const vec* centres,
                          const vec* weights, vec maximum, vec* llrs)
{
    const constellation* grid = &context->plan->scheme->grid;
    if (!grid->is_gray || demaps_by_sums(context)) {
        const vec minimum = grid->is_gray
                                ? sum_gray_axes(context, symbol, centres, weights, llrs)
                                : demap_every_point(context, centres, weights, llrs);
        for (int bit = 0; bit < grid->bits; bit++)
            llrs[bit] = vclamp(llrs[bit], -maximum, maximum);
        return minimum;
    }
    demap_gray_axes(context, symbol, centres, weights, maximum, llrs);
    return splat(0);
}

/* MMSE's LLRs, for list_trust.h. */
static __attribute__((noinline)) void
demap_by_mmse(const lane_context* context, const lane_channel* channel, const observation* seen)
{
    const int axes = shape_of(context).two_axes ? 2 : 1;
    vec centres[MAX_SHAPE_DIMS];
    vec weights[MAX_LAYERS];
    estimate_by_mmse(context, channel, seen, centres, weights);
    for (int symbol = 0; symbol < symbol_count(context); symbol++) {
        const int dim = symbol * axes;
        const vec own[2] = {weights[dim / PARTS], weights[(dim + axes - 1) / PARTS]};
        demap_estimate(context, symbol, centres + dim, own, splat(context->tables->llr_clip),
                       context->scratch->other_llrs +
                           symbol * context->plan->scheme->grid.bits);
    }
}
