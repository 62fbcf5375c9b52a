/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The lists of `lord` on a grid: which of each root's leaves count for which bits.
 * precise/lord.h has the method. */
#pragma once

#include "lanes/grid/lord_leaves.h"

/* The layers in the given order. */
typedef struct {
    entry centres[MAX_LAYERS];
    vec regularisers[LAYER_VALUES];
    const hermitian* inverse; /* P */
    const lord_tree* trees;   /* by root, or NULL if they are yet to be found */
    int window, narrow_roots;
} lord_model;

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

INLINE int choices_of_root(const mimodet_scheme* scheme, const lord_model* model, int root)
{
    return lord_choices(scheme, model->window - (root < model->narrow_roots), root * PARTS);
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
                                    (real)grid->axes[0].levels * levels[k].part[PARTS - 1]
                              : levels[k].part[0];
    to_given_order(&tree->order, shape.layers - 1, 1, cells + 1);
    FOR (i, 0, symbol_count(context)) {
        const vec cell = PARTS == 2 ? cells[i]
                         : shape.two_axes
                             ? cells[swapped(2 * i, root)] +
                                   (real)grid->axes[0].levels * cells[swapped(2 * i + 1, root)]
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
        const int count = choices_of_root(scheme, &work->model, root);
        offer_counters(work->column_costs + start, work->column_labels + start, count,
                       work->metrics.labels[root], scheme->grid.axes[0].bits,
                       work->metrics.counters + root * scheme->grid.bits);
        start += count;
    }
    work->listed = 0;
}

/* Completes the leaves of an open window. If it `shares` them, they count for all streams'
 * bits. */
INLINE void list_window(const lane_context* context, const lord_tree* tree, int root,
                        const lord_priors* priors, bool has_llrs, bool shares, bool by_rows,
                        root_sums* sums, lord_workspace* restrict work)
{
    const int n = shape_of(context).layers;
    const int count = work->window.count;
    /* Many layers have work enough in one row, and more would overflow the cache. */
    const int row_count = PARTS == 2 ? count : 1;
    const int at_once = n <= 4 ? MAX_LEAVES / count : 1;
    for (int first = 0, end; first < row_count; first = end) {
        end = (int)min_size(first + at_once, row_count);
        complete_rows(n, tree, &work->window, first, end, priors, &work->rows, sums);
        for (int number = first, start = 0; number < end; number++, start += count) {
            if (sums)
                add_row_to_sums(work->rows.costs + start, sums->gains + start, count, number,
                                sums);
            if (shares && by_rows)
                share_best_of_row(context, tree, root, number, start, has_llrs, work);
            else if (shares)
                share_every_leaf(context, tree, root, number, start, has_llrs, work);
        }
    }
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
    const lord_priors* priors = noise_var ? &work->priors : NULL;
    clear_metrics(context, &work->metrics);
    work->listed = 0;
    for (int root = 0, unmerged = 0; root < n; root++) {
        const int count = work->window.count = choices_of_root(scheme, &work->model, root);
        const lord_tree* tree = work->model.trees ? work->model.trees + root : &work->tree;
        if (!work->model.trees)
            root_tree_at(context, work->model.inverse, work->model.regularisers, root,
                         &work->tree);
        place_vertices(n, work->model.centres, tree, root, &work->window);
        if (noise_var) {
            cost_levels_with_priors(context, tree, root, *noise_var, &work->priors);
            FOR (p, 0, PARTS)
                open_window_with_priors(tree, &work->priors, p,
                                        work->window.vertices[0].part[p], count,
                                        &work->window.axes[p]);
        } else {
            open_window(n, tree, &work->window);
        }
        for (int column = 0; by_rows && column < count; column++) {
            work->column_costs[work->listed + column] = splat(INFINITY);
            work->column_labels[work->listed + column] =
                gray_code(to_int(work->window.axes[0].levels[column]));
        }
        list_window(context, tree, root, priors, has_llrs, shares, by_rows, sums, work);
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
