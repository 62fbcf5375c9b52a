/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The lists of `lord` on a grid. precise/lord.h has the method, and lord_trees.h each leaf's
 * cost. Priors add -noise_var ln P(s) to that. */
#pragma once

#include "lanes/grid/bit_metrics.h"
#include "lanes/grid/lord_trees.h"
#include "lanes/grid/root_sums.h"
#include "lanes/stages/priors.h"
#include "lanes/stages/store.h"
#include "precise/lord.h"

/* The layers in the given order. */
typedef struct {
    entry centres[MAX_LAYERS];
    vec regularisers[LAYER_VALUES];
    const hermitian* inverse; /* P */
    const lord_tree* trees;   /* by root, or NULL if they are yet to be found */
    int window;
} lord_model;

/* The levels of one axis of the root, and what each costs. */
typedef struct {
    vec levels[MAX_WINDOW], costs[MAX_WINDOW];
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

/* With priors, a level l of the tree's dimension d costs fixed_costs[d][l] - 2 curvature vertex
 * l
 * + curvature shrinkage vertex^2. For precision, l and the vertex count from the middle there.
 */
typedef struct {
    int levels; /* of the largest axis */
    vec bit_priors[MAX_BITS];
    vec fixed_costs[MAX_SHAPE_DIMS * MAX_LANE_LEVELS];
} lord_priors;

typedef struct {
    lord_model model;
    lord_tree tree;
    lord_window window;
    lord_rows rows;
    /* The best leaves of the rows, and the least costs of the columns, wait here until there
     * are enough to merge. Each root adds as many of both as its window is wide. */
    leaf_list list;
    vec column_costs[MAX_LEAVES];
    ivec column_labels[MAX_LEAVES];
    int listed;
    bit_metrics metrics;
    lord_priors priors;
    root_sums sums;
} lord_workspace;

INLINE void place_vertices(const lane_context* context, const lord_model* restrict model,
                           const lord_tree* restrict tree, int root,
                           lord_window* restrict window)
{
    const int n = shape_of(context).layers;
    entry centres[MAX_LAYERS];
    FOR (i, 0, n)
        centres[i] = model->centres[swapped(i, root)];
    entries_to_layer_order(&tree->order, n - 1, 1, centres + 1);
    window->centre = model->centres[root];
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
            const vec level = (float)i - edge;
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

/* Its `count` cheapest levels. Without priors, they adjoin. */
INLINE void open_window(const lord_tree* tree, vec vertex, int count, lord_axis* axis)
{
    const vec edge = tree->edges[0];
    const vec least =
        -tree->regularisers[0] * tree->shrinkage[0] * (vertex - edge) * (vertex - edge);
    const float span = (float)(count - 1);
    vec level = vround(vclamp(vertex - 0.5F * span, splat(0), 2 * edge - span));
    for (int i = 0; i < count; i++, level += 1) {
        axis->levels[i] = level;
        axis->costs[i] = least + tree->curvature[0] * (level - vertex) * (level - vertex);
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
                choose(axis->levels[i] == (float)level, splat(INFINITY), tried[level]);
    }
}

/* These two give the cheapest levels of layer k. They add to the leaf's cost, and with `sums`
 * to its gain. */
INLINE entry slice(const lord_tree* tree, int k, entry vertex, const root_sums* sums, vec* cost,
                   vec* gain)
{
    const vec edge = tree->edges[OF_LAYER(k)];
    entry level, residual, offset;
    FOR (p, 0, PARTS) {
        level.part[p] = vround(clamp_from_zero(vertex.part[p], 2 * edge));
        residual.part[p] = level.part[p] - vertex.part[p];
        offset.part[p] = vertex.part[p] - edge;
        if (sums)
            *gain += runner_up_share(2 * sums->inverse_reach * tree->curvature[k] *
                                     distance_to_boundary(vertex.part[p], 2 * edge));
    }
    *cost = *cost -
            tree->regularisers[OF_LAYER(k)] * tree->shrinkage[k] * squared_norm(offset) +
            tree->curvature[k] * squared_norm(residual);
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
INLINE void complete_rows(const lane_context* context, const lord_tree* restrict tree,
                          const lord_window* restrict window, int first, int end,
                          const lord_priors* restrict priors, lord_rows* restrict rows,
                          root_sums* restrict sums)
{
    const int n = shape_of(context).layers;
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

/* `levels` are by the tree's layers. A cell is a layer's first level, plus its second times the
 * number of levels. For labels, the list keeps the cells. */
INLINE void list_leaf(const lane_context* context, const lord_tree* tree, int root,
                      bool has_llrs, const entry* levels, int index, leaf_list* list)
{
    const lane_shape shape = shape_of(context);
    const constellation* grid = &context->plan->scheme->grid;
    vec cells[MAX_LAYERS];
    FOR (k, 0, shape.layers)
        cells[k] = PARTS == 2 ? levels[k].part[0] +
                                    (float)grid->axes[0].levels * levels[k].part[PARTS - 1]
                              : levels[k].part[0];
    to_given_order(&tree->order, shape.layers - 1, 1, cells + 1);
    FOR (i, 0, symbol_count(context)) {
        const vec cell = PARTS == 2 ? cells[i]
                         : shape.two_axes
                             ? cells[swapped(2 * i, root)] +
                                   (float)grid->axes[0].levels * cells[swapped(2 * i + 1, root)]
                             : cells[swapped(i, root)];
        list->labels[PARTS == 2 ? swapped(i, root) : i][index] =
            has_llrs ? labels_of_cells(grid, grid, to_int(cell), grid->is_gray) : to_int(cell);
    }
}

/* A leaf of the row of that `number`, whose first leaf is `start`. */
INLINE void levels_of_leaf(int n, const lord_workspace* work, int number, int start, int column,
                           entry* levels)
{
    FOR (p, 0, PARTS)
        levels[0].part[p] = work->window.axes[p].levels[p ? number : column];
    FOR (k, 1, n)
        levels[k] = work->rows.levels[k][start + column];
}

static __attribute__((noinline)) void share_every_leaf(const lane_context* context,
                                                       const lord_tree* tree, int root,
                                                       int number, int start, bool has_llrs,
                                                       lord_workspace* work)
{
    for (int column = 0; column < work->window.count; column++) {
        entry levels[MAX_LAYERS];
        levels_of_leaf(shape_of(context).layers, work, number, start, column, levels);
        work->list.costs[column] = work->rows.costs[start + column];
        list_leaf(context, tree, root, has_llrs, levels, column, &work->list);
    }
    merge_leaves(context, &work->list, work->window.count, has_llrs, &work->metrics);
}

/* Also keeps the least cost of each column. */
INLINE void share_best_of_row(const lane_context* context, const lord_tree* tree, int root,
                              int number, int start, bool has_llrs,
                              lord_workspace* restrict work)
{
    const int n = shape_of(context).layers;
    const lord_rows* rows = &work->rows;
    vec* columns = work->column_costs + work->listed;
    entry best[MAX_LAYERS];
    vec minimum = rows->costs[start];
    columns[0] = vmin(minimum, columns[0]);
    levels_of_leaf(n, work, number, start, 0, best);
    for (int column = 1; column < work->window.count; column++) {
        const vec cost = rows->costs[start + column];
        best[0].part[0] =
            choose_if_less(cost, minimum, work->window.axes[0].levels[column], best[0].part[0]);
        FOR (k, 1, n)
            FOR (p, 0, PARTS)
                best[k].part[p] = choose_if_less(
                    cost, minimum, rows->levels[k][start + column].part[p], best[k].part[p]);
        minimum = vmin(cost, minimum);
        columns[column] = vmin(cost, columns[column]);
    }
    work->list.costs[work->listed + number] = minimum;
    list_leaf(context, tree, root, has_llrs, best, work->listed + number, &work->list);
}

/* Of the roots from `first` to `end`. */
INLINE void merge_rows_and_columns(const lane_context* context, int first, int end,
                                   bool has_llrs, lord_workspace* work)
{
    const mimodet_scheme* scheme = context->plan->scheme;
    merge_leaves(context, &work->list, work->listed, has_llrs, &work->metrics);
    for (int root = first, start = 0; has_llrs && root < end; root++) {
        const int count = lord_choices(scheme, work->model.window, root * PARTS);
        offer_counters(work->column_costs + start, work->column_labels + start, count,
                       work->metrics.labels[root], scheme->grid.axes[0].bits,
                       work->metrics.counters + root * scheme->grid.bits);
        start += count;
    }
    work->listed = 0;
}

/* `noise_var` is NULL if there are no priors. */
INLINE void list_each_root(const lane_context* context, const vec* noise_var, bool has_llrs,
                           bool is_log_map, lord_workspace* restrict work)
{
    root_sums* sums = is_log_map ? &work->sums : NULL;
    /* Sums over every codeword need no other root's leaves. */
    const bool shares = !sums || !lord_lists_all(context->plan);
    const mimodet_scheme* scheme = context->plan->scheme;
    const int n = shape_of(context).layers;
    /* Only a complex root with Gray labels has bits that go by row or by column. */
    const bool by_rows = PARTS == 2 && (scheme->grid.is_gray || !has_llrs);
    clear_metrics(context, &work->metrics);
    work->listed = 0;
    for (int root = 0, unmerged = 0; root < n; root++) {
        const int count = work->window.count =
            lord_choices(scheme, work->model.window, root * PARTS);
        const lord_tree* tree = work->model.trees ? work->model.trees + root : &work->tree;
        if (!work->model.trees)
            root_tree_at(context, work->model.inverse, work->model.regularisers, root,
                         &work->tree);
        place_vertices(context, &work->model, tree, root, &work->window);
        if (noise_var)
            cost_levels_with_priors(context, tree, root, *noise_var, &work->priors);
        FOR (p, 0, PARTS) {
            const vec vertex = work->window.vertices[0].part[p];
            if (noise_var)
                open_window_with_priors(tree, &work->priors, p, vertex, count,
                                        &work->window.axes[p]);
            else
                open_window(tree, vertex, count, &work->window.axes[p]);
        }
        for (int column = 0; by_rows && column < count; column++) {
            work->column_costs[work->listed + column] = splat(INFINITY);
            work->column_labels[work->listed + column] =
                gray_code(to_int(work->window.axes[0].levels[column]));
        }
        /* Many layers have work enough in one row, and more would overflow the cache. */
        const int row_count = PARTS == 2 ? count : 1;
        const int at_once = n <= 4 ? MAX_LEAVES / count : 1;
        for (int number = 0, start = 0, end = 0; number < row_count; number++, start += count) {
            if (number == end) {
                start = 0;
                end = (int)min_size(number + at_once, row_count);
                complete_rows(context, tree, &work->window, number, end,
                              noise_var ? &work->priors : NULL, &work->rows, sums);
            }
            if (sums)
                add_row_to_sums(work->rows.costs + start, sums->gains + start, count, number,
                                sums);
            if (shares && by_rows)
                share_best_of_row(context, tree, root, number, start, has_llrs, work);
            else if (shares)
                share_every_leaf(context, tree, root, number, start, has_llrs, work);
        }
        if (sums)
            sum_root_bits(context, root, work->window.axes[0].levels,
                          work->window.axes[PARTS - 1].levels, count, sums);
        if (sums && !shares) {
            work->metrics.best = sums->least;
            continue;
        }
        work->listed += by_rows ? count : 0;
        if (by_rows && (root + 1 == n || work->listed + MAX_WINDOW >= MAX_LEAVES)) {
            merge_rows_and_columns(context, unmerged, root + 1, has_llrs, work);
            unmerged = root + 1;
        }
    }
}

/* These leave their result in the workspace's metrics and sums. */
static __attribute__((noinline)) void
list_without_priors(const lane_context* context, bool has_llrs, lord_workspace* restrict work)
{
    list_each_root(context, NULL, has_llrs, false, work);
}

static __attribute__((noinline)) void
list_with_priors(const lane_context* context, vec noise_var, lord_workspace* restrict work)
{
    list_each_root(context, &noise_var, true, gives_log_map(context), work);
}

static __attribute__((noinline)) void sum_without_priors(const lane_context* context,
                                                         lord_workspace* restrict work)
{
    list_each_root(context, NULL, true, true, work);
}

/* All of the model but its inverse, trees and window. `regularisers` are in the given order. */
INLINE void centre_model(const lane_context* context, const hermitian* factors,
                         const vec* regularisers, const entry* projection, lord_model* model)
{
    const int n = shape_of(context).layers;
    solve(factors, n, projection, model->centres);
    FOR (k, 0, n) {
        model->regularisers[OF_LAYER(k)] = regularisers[OF_LAYER(k)];
        FOR (p, 0, PARTS)
            model->centres[k].part[p] += edge_of(context, k * PARTS);
    }
}
