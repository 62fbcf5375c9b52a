/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The lists of `lord` on a grid; precise/lord.h has the method. With the MMSE estimate
 * `centres` and P = (gram + regularisers)^-1 = L D L', a leaf s costs the sum over its layers
 * of
 *
 *     weight |s - centre|^2 - regulariser |s - edge|^2 + the prior cost of s,
 *
 * which is |y - H s|^2 - noise_var ln P(s), less a constant. Here `steps` has the weights 1 / D
 * and the feedback L. A layer's centre moves by the feedback times the residuals, s - centre,
 * of the layers above. Levels count from 0, so that `edge` is the middle of an axis. */
#pragma once

#include "lanes/grid/bit_metrics.h"
#include "lanes/grid/root_sums.h"
#include "lanes/stages/priors.h"
#include "lanes/stages/store.h"
#include "precise/lord.h"

/* The layers in the given order. */
typedef struct {
    entry centres[MAX_LAYERS];
    vec regularisers[LAYER_VALUES];
    const hermitian* inverse; /* P */
    int window;
} lord_model;

/* The model with one layer at the root, and the others in V-BLAST order. */
typedef struct {
    hermitian steps;
    lane_order order; /* of the others */
    entry centres[MAX_LAYERS];
    vec regularisers[LAYER_VALUES], edges[LAYER_VALUES];
    /* Without priors, a layer's cost is least at its centre times `unbias`, plus `shift`. */
    vec unbias[MAX_LAYERS], shift[MAX_LAYERS];
} lord_tree;

/* The levels of one axis of the root, and what each costs. */
typedef struct {
    vec levels[MAX_WINDOW], costs[MAX_WINDOW];
} lord_axis;

typedef struct {
    lord_axis axes[PARTS];
    int count; /* of the levels on each */
} lord_window;

/* Leaves that differ only in the root's first axis. A cell is a layer's first level, plus its
 * second times the number of levels. */
typedef struct {
    vec costs[MAX_WINDOW];
    vec cells[MAX_LAYERS][MAX_WINDOW];
    entry residuals[MAX_LAYERS][MAX_WINDOW];
} lord_row;

/* With priors, a level l of the tree's dimension d costs fixed_costs[d][l] - 2 weight centre l
 * + weight centre^2. For precision, l and the centre count from the middle there. */
typedef struct {
    int levels; /* of the largest axis */
    vec bit_priors[MAX_BITS];
    vec fixed_costs[MAX_SHAPE_DIMS * MAX_LANE_LEVELS];
} lord_priors;

typedef struct {
    lord_model model;
    lord_tree tree;
    lord_window window;
    lord_row row;
    leaf_list list;
    bit_metrics metrics;
    lord_priors priors;
    root_sums sums;
} lord_workspace;

INLINE int swapped(int index, int root)
{
    return index == 0 ? root : index == root ? 0 : index;
}

INLINE void root_tree_at(const lane_context* context, const lord_model* restrict model,
                         int root, lord_tree* restrict tree)
{
    const int n = shape_of(context).layers;
    FOR (i, 0, n) {
        const int row = swapped(i, root);
        tree->steps.diagonal[i] = model->inverse->diagonal[row];
        tree->centres[i] = model->centres[row];
        tree->regularisers[OF_LAYER(i)] = model->regularisers[OF_LAYER(row)];
        tree->edges[OF_LAYER(i)] = splat(edge_of(context, row * PARTS));
        FOR (j, 0, i) {
            const int column = swapped(j, root);
            tree->steps.lower[below(i, j)] =
                row > column ? model->inverse->lower[below(row, column)]
                             : conjugated(model->inverse->lower[below(column, row)]);
        }
    }
    factorise_sorted(&tree->steps, 1, n, &tree->order);
    entries_to_layer_order(&tree->order, n - 1, 1, tree->centres + 1);
    if (layers_need_sorting(context)) {
        to_layer_order(&tree->order, n - 1, 1, tree->regularisers + 1);
        to_layer_order(&tree->order, n - 1, 1, tree->edges + 1);
    }
    FOR (k, 0, n) {
        const vec weight = tree->steps.diagonal[k];
        tree->unbias[k] =
            weight / vmax(weight - tree->regularisers[OF_LAYER(k)], 1e-6F * weight);
        tree->shift[k] = tree->edges[OF_LAYER(k)] * (1 - tree->unbias[k]);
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
        const vec curvature =
            tree->steps.diagonal[dim / PARTS] - tree->regularisers[OF_LAYER(dim / PARTS)];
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
INLINE vec cheapest_level(const lord_tree* tree, const lord_priors* priors, int dim, vec centre,
                          const vec* tried, vec* cost)
{
    const vec* fixed_costs = priors->fixed_costs + dim * priors->levels;
    const vec edge = tree->edges[OF_LAYER(dim / PARTS)];
    const vec pull = tree->steps.diagonal[dim / PARTS] * (centre - edge);
    const vec slope = -2 * pull;
    vec least = splat(INFINITY);
    vec best = -edge;
    vec level = -edge;
    for (int i = 0; i < priors->levels; i++, level += 1) {
        const vec own = (tried ? fixed_costs[i] + tried[i] : fixed_costs[i]) + slope * level;
        best = choose(own < least, level, best);
        least = vmin(own, least);
    }
    *cost = least + pull * (centre - edge);
    return best + edge;
}

/* The same, which also adds what log-MAP gains by the other levels, over noise_var ln 2. */
INLINE vec cheapest_level_and_gain(const lord_tree* tree, const lord_priors* priors, int dim,
                                   vec centre, const root_sums* sums, vec* cost, vec* gain)
{
    const vec* fixed_costs = priors->fixed_costs + dim * priors->levels;
    const vec edge = tree->edges[OF_LAYER(dim / PARTS)];
    const vec pull = tree->steps.diagonal[dim / PARTS] * (centre - edge);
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
    *cost = least + pull * (centre - edge);
    *gain += sums->are_exact ? exact_gain(costs, priors->levels, least, sums->inverse_noise)
                             : runner_up_share((second - least) * sums->inverse_reach);
    return best + edge;
}

/* Its `count` cheapest levels. Without priors, they adjoin. */
INLINE void open_window(const lord_tree* tree, int p, int count, lord_axis* axis)
{
    const vec weight = tree->steps.diagonal[0];
    const vec centre = tree->centres[0].part[p];
    const vec edge = tree->edges[0];
    const float span = (float)(count - 1);
    const vec first = vround(vclamp(centre * tree->unbias[0] + tree->shift[0] - 0.5F * span,
                                    splat(0), 2 * edge - span));
    for (int i = 0; i < count; i++) {
        const vec level = axis->levels[i] = first + (float)i;
        axis->costs[i] = weight * (level - centre) * (level - centre) -
                         tree->regularisers[0] * (level - edge) * (level - edge);
    }
}

static __attribute__((noinline)) void open_window_with_priors(const lord_tree* tree,
                                                              const lord_priors* priors, int p,
                                                              int count, lord_axis* axis)
{
    vec tried[MAX_LANE_LEVELS];
    memset(tried, 0, priors->levels * sizeof *tried);
    for (int i = 0; i < count; i++) {
        axis->levels[i] =
            cheapest_level(tree, priors, p, tree->centres[0].part[p], tried, &axis->costs[i]);
        for (int level = 0; level < priors->levels; level++)
            tried[level] =
                choose(axis->levels[i] == (float)level, splat(INFINITY), tried[level]);
    }
}

/* Successive interference cancellation below the root. It goes layer by layer over the whole
 * row, since one leaf's chain of steps would leave the processor waiting. `priors` may be NULL,
 * and `sums` is NULL for max-log. */
INLINE void complete_row(const lane_context* context, const lord_tree* restrict tree,
                         const lord_window* restrict window, int number,
                         const lord_priors* restrict priors, lord_row* restrict row,
                         root_sums* restrict sums)
{
    const int n = shape_of(context).layers;
    const float levels = PARTS == 2 ? (float)context->plan->scheme->grid.axes[0].levels : 0;
    const lord_axis* columns = &window->axes[0];
    const vec row_level = window->axes[PARTS - 1].levels[number];
    entry residual; /* of the row's first leaf */
    FOR (p, 0, PARTS)
        residual.part[p] = (p ? row_level : columns->levels[0]) - tree->centres[0].part[p];
    for (int leaf = 0; leaf < window->count; leaf++) {
        row->cells[0][leaf] = columns->levels[leaf] + levels * row_level;
        row->costs[leaf] = PARTS == 2
                               ? columns->costs[leaf] + window->axes[PARTS - 1].costs[number]
                               : columns->costs[leaf];
        if (sums)
            sums->gains[leaf] = splat(0);
    }
    FOR (k, 1, n) {
        const vec edge = tree->edges[OF_LAYER(k)];
        const entry* feedback = tree->steps.lower + below(k, 0);
        const vec steepness =
            sums ? 2 * sums->inverse_reach *
                       (tree->steps.diagonal[k] - tree->regularisers[OF_LAYER(k)])
                 : splat(0);
        entry moved =
            plus_product(tree->centres[k], feedback[0], residual); /* by the root alone */
        for (int leaf = 0; leaf < window->count; leaf++) {
            entry centre = moved;
            entry level, offset, own_residual;
            vec cost = row->costs[leaf];
            vec gain = sums ? sums->gains[leaf] : splat(0);
            FOR (j, 1, k)
                centre = plus_product(centre, feedback[j], row->residuals[j][leaf]);
            FOR (p, 0, PARTS) {
                if (priors) {
                    vec own;
                    centre.part[p] +=
                        feedback[0].part[p] * (columns->levels[leaf] - columns->levels[0]);
                    level.part[p] =
                        sums ? cheapest_level_and_gain(tree, priors, k * PARTS + p,
                                                       centre.part[p], sums, &own, &gain)
                             : cheapest_level(tree, priors, k * PARTS + p, centre.part[p], NULL,
                                              &own);
                    cost += own;
                } else {
                    const vec vertex = centre.part[p] * tree->unbias[k] + tree->shift[k];
                    level.part[p] = vround(clamp_from_zero(vertex, 2 * edge));
                    if (sums)
                        gain +=
                            runner_up_share(steepness * distance_to_boundary(vertex, 2 * edge));
                    moved.part[p] += feedback[0].part[p];
                }
                own_residual.part[p] = level.part[p] - centre.part[p];
                offset.part[p] = level.part[p] - edge;
            }
            if (sums)
                sums->gains[leaf] = gain;
            if (k + 1 < n)
                row->residuals[k][leaf] = own_residual;
            row->cells[k][leaf] =
                PARTS == 2 ? level.part[0] + levels * level.part[PARTS - 1] : level.part[0];
            row->costs[leaf] =
                priors ? cost
                       : cost + tree->steps.diagonal[k] * squared_norm(own_residual) -
                             tree->regularisers[OF_LAYER(k)] * squared_norm(offset);
        }
    }
}

/* `cells` are by the tree's layers, and are used up. For labels, the list keeps the cells. */
INLINE void list_leaf(const lane_context* context, const lord_tree* tree, int root,
                      bool has_llrs, vec* cells, int index, leaf_list* list)
{
    const lane_shape shape = shape_of(context);
    const constellation* grid = &context->plan->scheme->grid;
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

static __attribute__((noinline)) void share_every_leaf(const lane_context* context, int root,
                                                       bool has_llrs, lord_workspace* work)
{
    for (int leaf = 0; leaf < work->window.count; leaf++) {
        vec cells[MAX_LAYERS];
        FOR (k, 0, shape_of(context).layers)
            cells[k] = work->row.cells[k][leaf];
        work->list.costs[leaf] = work->row.costs[leaf];
        list_leaf(context, &work->tree, root, has_llrs, cells, leaf, &work->list);
    }
    merge_leaves(context, &work->list, work->window.count, has_llrs, &work->metrics);
}

/* Also keeps the least cost of each column. */
INLINE vec best_of_row(int n, const lord_row* restrict row, int count, vec* restrict columns,
                       vec* restrict cells)
{
    vec minimum = row->costs[0];
    columns[0] = vmin(minimum, columns[0]);
    FOR (k, 0, n)
        cells[k] = row->cells[k][0];
    for (int leaf = 1; leaf < count; leaf++) {
        const ivec better = row->costs[leaf] < minimum;
        minimum = vmin(row->costs[leaf], minimum);
        columns[leaf] = vmin(row->costs[leaf], columns[leaf]);
        FOR (k, 0, n)
            cells[k] = choose(better, row->cells[k][leaf], cells[k]);
    }
    return minimum;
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
    for (int root = 0; root < n; root++) {
        vec columns[MAX_WINDOW];
        const int count = work->window.count =
            lord_choices(scheme, work->model.window, root * PARTS);
        root_tree_at(context, &work->model, root, &work->tree);
        if (noise_var)
            cost_levels_with_priors(context, &work->tree, root, *noise_var, &work->priors);
        FOR (p, 0, PARTS) {
            if (noise_var)
                open_window_with_priors(&work->tree, &work->priors, p, count,
                                        &work->window.axes[p]);
            else
                open_window(&work->tree, p, count, &work->window.axes[p]);
        }
        for (int column = 0; column < count; column++)
            columns[column] = splat(INFINITY);
        for (int number = 0; number < (PARTS == 2 ? count : 1); number++) {
            complete_row(context, &work->tree, &work->window, number,
                         noise_var ? &work->priors : NULL, &work->row, sums);
            if (sums)
                add_row_to_sums(work->row.costs, count, number, sums);
            if (!shares)
                continue;
            if (!by_rows) {
                share_every_leaf(context, root, has_llrs, work);
                continue;
            }
            vec cells[MAX_LAYERS];
            work->list.costs[number] = best_of_row(n, &work->row, count, columns, cells);
            list_leaf(context, &work->tree, root, has_llrs, cells, number, &work->list);
        }
        if (sums)
            sum_root_bits(context, root, work->window.axes[0].levels,
                          work->window.axes[PARTS - 1].levels, count, sums);
        if (sums && !shares) {
            work->metrics.best = sums->least;
            continue;
        }
        if (by_rows)
            merge_leaves(context, &work->list, count, has_llrs, &work->metrics);
        if (!by_rows || !has_llrs)
            continue;
        for (int column = 0; column < count; column++)
            work->list.labels[0][column] =
                gray_code(to_int(work->window.axes[0].levels[column]));
        offer_counters(columns, work->list.labels[0], count, work->metrics.labels[root],
                       scheme->grid.axes[0].bits,
                       work->metrics.counters + root * scheme->grid.bits);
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

/* All of the model but its inverse and window. `regularisers` are in the given order. */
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
