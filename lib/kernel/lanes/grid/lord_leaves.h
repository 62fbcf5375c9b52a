/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The leaves of `lord` on a grid: a window of the root's levels, each completed by successive
 * interference cancellation. lord_trees.h has a leaf's cost, and priors add -noise_var ln P(s).
 */
#pragma once

#include "lanes/grid/lord_trees.h"
#include "lanes/grid/root_sums.h"
#include "lanes/stages/priors.h"
#include "precise/lord.h"

/* The levels of one axis of the root, and what each costs. */
typedef struct {
    vec levels[MAX_EXACT_WINDOW], costs[MAX_EXACT_WINDOW];
} lord_axis;

/* One root's, for the codewords in hand. */
typedef struct {
    lord_axis axes[PARTS];
    int count; /* of the levels on each */
    entry centre;
    /* Each layer's, if the root were at its centre and the layers between at level 0. */
    entry vertices[MAX_LAYERS];
} lord_window;

/* Whole rows of the window; a row's leaves differ only in the root's first axis. The root's
 * levels are not kept. */
typedef struct {
    vec costs[MAX_LEAVES];
    entry levels[MAX_LAYERS][MAX_LEAVES];
} lord_rows;

/* With priors, a level l of the tree's dimension d costs
 *
 *     fixed_costs[d][l] - 2 curvature vertex l + curvature shrinkage vertex^2.
 *
 * For precision, l and the vertex count from the middle there. */
typedef struct {
    int levels; /* of the largest axis */
    vec bit_priors[MAX_BITS];
    vec fixed_costs[MAX_SHAPE_DIMS * MAX_LANE_LEVELS];
} lord_priors;

/* `given` are the MMSE estimates, in the given order. */
INLINE void place_vertices(int n, const entry* restrict given, const lord_tree* restrict tree,
                           int root, lord_window* restrict window)
{
    entry centres[MAX_LAYERS];
    FOR (i, 0, n)
        centres[i] = given[swapped(i, root)];
    entries_to_layer_order(&tree->order, n - 1, 1, centres + 1);
    window->centre = given[root];
    FOR (k, 0, n) {
        const vec edge = tree->edges[OF_LAYER(k)];
        entry vertex;
        FOR (p, 0, PARTS)
            vertex.part[p] = edge + tree->unbias[k] * (centres[k].part[p] - edge);
        FOR (j, 1, k)
            vertex = plus_product(vertex, negated(tree->feedback[below(k, j)]), centres[j]);
        window->vertices[k] = vertex;
    }
}

/* Takes the scratch's priors to the tree's order, and to the cost of each level. */
static __attribute__((noinline)) void cost_levels_with_priors(const lane_context* context,
                                                              const lord_tree* tree, int root,
                                                              vec noise_var,
                                                              lord_priors* priors)
{
    const lane_shape shape = shape_of(context);
    const constellation* grid = &context->plan->scheme->grid;
    const int bits = max_axis_bits(grid);
    priors->levels = 1 << bits;
    for (int dim = 0; dim < shape.dims; dim++) {
        const int given = swapped(dim / PARTS, root) * PARTS + dim % PARTS;
        const int axis = given % grid->axis_count;
        const vec* end = context->scratch->priors + given / grid->axis_count * grid->bits +
                         (axis ? grid->axes[1].bits : grid->bits);
        for (int bit = 1; bit <= bits; bit++)
            priors->bit_priors[(dim + 1) * bits - bit] =
                bit <= grid->axes[axis].bits ? end[-bit] * noise_var : splat(0);
    }
    to_layer_order(&tree->order, shape.layers - 1, PARTS * bits,
                   priors->bit_priors + PARTS * bits);
    for (int dim = 0; dim < shape.dims; dim++) {
        const vec edge = tree->edges[OF_LAYER(dim / PARTS)];
        const vec curvature = tree->curvature[dim / PARTS];
        vec prior = {0};
        for (int i = 0; i < priors->levels; i++) {
            const vec level = (real)i - edge;
            prior = next_prior_cost(priors->bit_priors + dim * bits, bits, i, prior);
            priors->fixed_costs[dim * priors->levels + i] =
                choose(level > edge, splat(INFINITY), curvature * level * level + prior);
        }
    }
}

/* The cheapest level of a dimension, and its cost. With `tried`, it passes over the levels that
 * are infinite there. */
INLINE vec cheapest_level(const lord_tree* tree, const lord_priors* priors, int dim, vec vertex,
                          const vec* tried, vec* cost)
{
    const vec* fixed_costs = priors->fixed_costs + dim * priors->levels;
    const vec edge = tree->edges[OF_LAYER(dim / PARTS)];
    const vec pull = tree->curvature[dim / PARTS] * (vertex - edge);
    const vec slope = -2 * pull;
    vec least = splat(INFINITY);
    vec best = -edge;
    vec level = -edge;
    for (int i = 0; i < priors->levels; i++, level += 1) {
        const vec own = (tried ? fixed_costs[i] + tried[i] : fixed_costs[i]) + slope * level;
        best = choose(own < least, level, best);
        least = vmin(own, least);
    }
    *cost = least + pull * tree->shrinkage[dim / PARTS] * (vertex - edge);
    return best + edge;
}

/* The same, which also adds what log-MAP gains by the other levels, over noise_var ln 2. */
INLINE vec cheapest_level_and_gain(const lord_tree* tree, const lord_priors* priors, int dim,
                                   vec vertex, const root_sums* sums, vec* cost, vec* gain)
{
    const vec* fixed_costs = priors->fixed_costs + dim * priors->levels;
    const vec edge = tree->edges[OF_LAYER(dim / PARTS)];
    const vec pull = tree->curvature[dim / PARTS] * (vertex - edge);
    vec costs[MAX_LANE_LEVELS];
    vec least = splat(INFINITY), second = splat(INFINITY);
    vec best = -edge;
    vec level = -edge;
    for (int i = 0; i < priors->levels; i++, level += 1) {
        const vec own = costs[i] = fixed_costs[i] - 2 * pull * level;
        best = choose(own < least, level, best);
        second = vmin(vmax(own, least), second);
        least = vmin(own, least);
    }
    *cost = least + pull * tree->shrinkage[dim / PARTS] * (vertex - edge);
    *gain += sums->are_exact ? exact_gain(costs, priors->levels, least, sums->inverse_noise)
                             : runner_up_share((second - least) * sums->inverse_reach);
    return best + edge;
}

/* The cheapest levels of each axis, which adjoin. The first layer's vertex moves with the root
 * alone, so the part of its cost that does not depend on its level is counted here. So is the
 * constant term of each later layer's offset_weight |vertex - edge|^2. */
INLINE void open_window(int n, const lord_tree* restrict tree, lord_window* restrict window)
{
    const vec edge = tree->edges[0];
    const real span = (real)(window->count - 1);
    vec first[PARTS], constant[PARTS], linear[PARTS]; /* a cost, in level - centre */
    vec quadratic = tree->curvature[0];
    FOR (p, 0, PARTS) {
        const vec pull = tree->regularisers[0] * (edge - window->centre.part[p]);
        first[p] = vround(
            vclamp(window->vertices[0].part[p] - 0.5F * span, splat(0), 2 * edge - span));
        constant[p] = pull * (window->centre.part[p] - edge);
        linear[p] = 2 * pull;
    }
    if (n > 1) {
        const vec weight = tree->offset_weight[1];
        entry offset, slope = {0};
        FOR (p, 0, PARTS)
            offset.part[p] = window->vertices[1].part[p] - tree->edges[OF_LAYER(1)];
        slope = plus_product(slope, conjugated(tree->feedback[0]), scaled(offset, weight));
        FOR (p, 0, PARTS)
            linear[p] -= 2 * slope.part[p];
        constant[0] -= weight * squared_norm(offset);
        quadratic -= weight * squared_norm(tree->feedback[0]);
    }
    FOR (k, 2, n) {
        const vec own_edge = tree->edges[OF_LAYER(k)];
        constant[0] -= PARTS * tree->offset_weight[k] * own_edge * own_edge;
    }
    for (int i = 0; i < window->count; i++) {
        FOR (p, 0, PARTS) {
            const vec residual = first[p] - window->centre.part[p];
            window->axes[p].levels[i] = first[p];
            window->axes[p].costs[i] =
                constant[p] + residual * (linear[p] + residual * quadratic);
            first[p] += 1;
        }
    }
}

static __attribute__((noinline)) void open_window_with_priors(const lord_tree* tree,
                                                              const lord_priors* priors, int p,
                                                              vec vertex, int count,
                                                              lord_axis* axis)
{
    vec tried[MAX_LANE_LEVELS];
    memset(tried, 0, priors->levels * sizeof *tried);
    for (int i = 0; i < count; i++) {
        axis->levels[i] = cheapest_level(tree, priors, p, vertex, tried, &axis->costs[i]);
        for (int level = 0; level < priors->levels; level++)
            tried[level] =
                choose(axis->levels[i] == (real)level, splat(INFINITY), tried[level]);
    }
}

/* These two give the cheapest levels of layer k. They add to the leaf's cost, and with `sums`
 * to its gain. */
INLINE entry slice(const lord_tree* tree, int k, entry vertex, const root_sums* sums, vec* cost,
                   vec* gain)
{
    const vec edge = tree->edges[OF_LAYER(k)];
    const vec weight = tree->offset_weight[k];
    entry level, residual;
    FOR (p, 0, PARTS) {
        level.part[p] = vround(clamp_from_zero(vertex.part[p], 2 * edge));
        residual.part[p] = level.part[p] - vertex.part[p];
        if (k > 1)
            *cost += vertex.part[p] * (2 * edge * weight - weight * vertex.part[p]);
        if (sums)
            *gain += runner_up_share(2 * sums->inverse_reach * tree->curvature[k] *
                                     distance_to_boundary(vertex.part[p], 2 * edge));
    }
    *cost += tree->curvature[k] * squared_norm(residual);
    return level;
}

INLINE entry slice_with_priors(const lord_tree* tree, const lord_priors* priors, int k,
                               entry vertex, const root_sums* sums, vec* cost, vec* gain)
{
    entry level;
    FOR (p, 0, PARTS) {
        const int dim = k * PARTS + p;
        vec own;
        level.part[p] =
            sums ? cheapest_level_and_gain(tree, priors, dim, vertex.part[p], sums, &own, gain)
                 : cheapest_level(tree, priors, dim, vertex.part[p], NULL, &own);
        *cost += own;
    }
    return level;
}

INLINE vec cost_of_root(const lord_window* window, int number, int column)
{
    const vec cost = window->axes[0].costs[column];
    return PARTS == 2 ? cost + window->axes[PARTS - 1].costs[number] : cost;
}

/* Successive interference cancellation below the root, for the rows from `first` to `end`. It
 * goes layer by layer over all their leaves, since one leaf's chain of steps would leave the
 * processor waiting. `priors` may be NULL, and `sums` is NULL for max-log. */
INLINE void complete_rows(int n, const lord_tree* restrict tree,
                          const lord_window* restrict window, int first, int end,
                          const lord_priors* restrict priors, lord_rows* restrict rows,
                          root_sums* restrict sums)
{
    const int count = window->count;
    const vec* columns = window->axes[0].levels;
    for (int leaf = 0; n == 1 && leaf < (end - first) * count; leaf++) {
        rows->costs[leaf] = cost_of_root(window, first + leaf / count, leaf % count);
        if (sums)
            sums->gains[leaf] = splat(0);
    }
    FOR (k, 1, n) {
        const entry* feedback = tree->feedback + below(k, 0);
        for (int number = first, leaf = 0; number < end; number++) {
            entry residual; /* of the root in the row's first leaf */
            FOR (p, 0, PARTS)
                residual.part[p] =
                    window->axes[p].levels[p ? number : 0] - window->centre.part[p];
            entry moved = plus_product(window->vertices[k], feedback[0], residual);
            for (int column = 0; column < count; column++, leaf++) {
                entry vertex = moved;
                vec cost = k > 1 ? rows->costs[leaf] : cost_of_root(window, number, column);
                vec gain = sums && k > 1 ? sums->gains[leaf] : splat(0);
                FOR (p, 0, PARTS) {
                    if (priors)
                        vertex.part[p] += feedback[0].part[p] * (columns[column] - columns[0]);
                    else
                        moved.part[p] += feedback[0].part[p];
                }
                FOR (j, 1, k)
                    vertex = plus_product(vertex, feedback[j], rows->levels[j][leaf]);
                rows->levels[k][leaf] =
                    priors ? slice_with_priors(tree, priors, k, vertex, sums, &cost, &gain)
                           : slice(tree, k, vertex, sums, &cost, &gain);
                rows->costs[leaf] = cost;
                if (sums)
                    sums->gains[leaf] = gain;
            }
        }
    }
}
