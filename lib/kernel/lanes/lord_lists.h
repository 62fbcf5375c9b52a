/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The lists of `lord`; algorithms/lord.c has the method. Levels here count from 0 to `top`. */
#pragma once

#include "lanes/bit_metrics.h"
#include "lanes/hermitian.h"
#include "lanes/store.h"
#include "precise/lord_window.h"

/* A leaf s costs (s - centre)' inverse^-1 (s - centre) - sum of regulariser |s - mean|^2, which
 * is |y - H s|^2 less a constant, plus the prior cost of each bit that is 1. Without priors, a
 * complex model has only the first regulariser and mean. */
typedef struct {
    entry centre;
    entry mean;
    vec regulariser;
    vec plain_regulariser; /* with no priors */
    vec top;
    vec bit_costs[PARTS * MAX_AXIS_BITS]; /* from the lowest bit */
} lord_layer;

typedef struct {
    hermitian inverse;
    lord_layer layers[MAX_LAYERS];
    int window;
} lord_model;

/* The model with one layer at the root, and the others in V-BLAST order. */
typedef struct {
    hermitian steps;
    lane_order order; /* of the others */
    lord_layer layers[MAX_LAYERS];
    /* A layer's centre times `unbias`, plus `shift`, has no bias. */
    vec unbias[MAX_LAYERS];
    entry shift[MAX_LAYERS];
} lord_tree;

INLINE int swapped(int index, int root)
{
    return index == 0 ? root : index == root ? 0 : index;
}

INLINE const lord_layer* settings_of(const lord_layer* layers, int k, bool informed)
{
    return &layers[informed || PARTS == 1 ? k : 0];
}

INLINE void root_tree_at(const lane_context* context, const lord_model* model, int root,
                         bool informed, lord_tree* tree)
{
    const int n = shape_of(context).layers;
    const int settings =
        informed || PARTS == 1 ? offsetof(lord_layer, bit_costs) / sizeof(vec) : PARTS;
    const int prior_bits = informed ? PARTS * max_axis_bits(&context->plan->scheme->grid) : 0;
    FOR (i, 0, n) {
        const int row = swapped(i, root);
        tree->steps.diagonal[i] = model->inverse.diagonal[row];
        FOR (w, 0, settings)
            ((vec*)&tree->layers[i])[w] = ((const vec*)&model->layers[row])[w];
        for (int bit = 0; bit < prior_bits; bit++)
            tree->layers[i].bit_costs[bit] = model->layers[row].bit_costs[bit];
        FOR (j, 0, i) {
            const int column = swapped(j, root);
            tree->steps.lower[below(i, j)] =
                row > column ? model->inverse.lower[below(row, column)]
                             : conjugated(model->inverse.lower[below(column, row)]);
        }
    }
    factorise_sorted(&tree->steps, 1, n, &tree->order);
    FOR (k, 1, n) {
        FOR (j, k + 1, n) {
            const ivec exchanged = tree->order.exchanged[below(j - 1, k - 1)];
            FOR (w, 0, settings)
                swap_where(exchanged, (vec*)&tree->layers[k] + w, (vec*)&tree->layers[j] + w);
            for (int bit = 0; bit < prior_bits; bit++)
                swap_where(exchanged, &tree->layers[k].bit_costs[bit],
                           &tree->layers[j].bit_costs[bit]);
        }
    }
    FOR (k, 0, n) {
        const lord_layer* own = informed || PARTS == 1 ? &tree->layers[k] : &model->layers[0];
        const vec weight = tree->steps.diagonal[k];
        tree->unbias[k] = weight / vmax(weight - own->plain_regulariser, 1e-6F * weight);
        FOR (p, 0, PARTS)
            tree->shift[k].part[p] = own->mean.part[p] * (1 - tree->unbias[k]);
    }
}

/* `boundary` is the bit at which a cell's first level ends. */
INLINE void add_bit_costs(const vec* restrict bit_costs, int bits, int boundary,
                          const vec* restrict cells, int count, vec* restrict costs)
{
    for (int i = 0; i < count; i++) {
        const ivec label = to_int(cells[i]) ^ (to_int(cells[i]) >> 1 & ~boundary);
        vec sums[2] = {costs[i], keep_where_bit(bit_costs[0], label, splat_int(1))};
        FOR (bit, 1, bits)
            sums[bit % 2] += keep_where_bit(bit_costs[bit], label, splat_int(1 << bit));
        costs[i] = sums[0] + sums[1];
    }
}

/* Of one layer. Constant sizes keep the common constellations' priors in registers. */
static __attribute__((noinline)) void add_prior_costs(const vec* bit_costs, int axis_bits,
                                                      const vec* cells, int count, vec* costs)
{
    if (PARTS == 2 && axis_bits == 2)
        add_bit_costs(bit_costs, 4, 2, cells, count, costs);
    else if (PARTS == 2 && axis_bits == 3)
        add_bit_costs(bit_costs, 6, 4, cells, count, costs);
    else if (PARTS == 2 && axis_bits == 4)
        add_bit_costs(bit_costs, 8, 8, cells, count, costs);
    else
        add_bit_costs(bit_costs, PARTS * axis_bits, 1 << (axis_bits - 1), cells, count, costs);
}

/* The levels of one axis of the root, and what each costs. */
typedef struct {
    vec first;
    vec costs[MAX_WINDOW];
} lord_axis;

INLINE void open_window(const lord_tree* tree, const lord_layer* settings, int p, int count,
                        int prior_bits, lord_axis* axis)
{
    const vec weight = tree->steps.diagonal[0];
    const vec centre = tree->layers[0].centre.part[p];
    const vec mean = settings->mean.part[p];
    const vec unbiased = centre * tree->unbias[0] + tree->shift[0].part[p];
    vec levels[MAX_WINDOW];
    const float span = (float)(count - 1);
    axis->first = vround(vclamp(unbiased - 0.5F * span, splat(0), settings->top - span));
    for (int i = 0; i < count; i++) {
        const vec level = axis->first + (float)i;
        levels[i] = level;
        axis->costs[i] = weight * (level - centre) * (level - centre) -
                         settings->regulariser * (level - mean) * (level - mean);
    }
    if (prior_bits)
        add_bit_costs(settings->bit_costs + p * prior_bits, prior_bits, 0, levels, count,
                      axis->costs);
}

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

/* Successive interference cancellation below the root. It goes layer by layer over the whole
 * row, since one leaf's chain of steps would leave the processor waiting. */
INLINE void complete_row(const lane_context* context, const lord_tree* restrict tree,
                         const lord_layer* restrict settings,
                         const lord_window* restrict window, int number, bool informed,
                         lord_row* restrict row)
{
    const int n = shape_of(context).layers;
    const constellation* grid = &context->plan->scheme->grid;
    const float levels = PARTS == 2 ? (float)grid->axes[0].levels : 0;
    entry point, residual;
    FOR (p, 0, PARTS) {
        point.part[p] = window->axes[p].first + (float)(p ? number : 0);
        residual.part[p] = point.part[p] - tree->layers[0].centre.part[p];
    }
    vec cell = point.part[0] + levels * point.part[PARTS - 1];
    for (int leaf = 0; leaf < window->count; leaf++, cell += 1) {
        row->cells[0][leaf] = cell;
        row->costs[leaf] =
            PARTS == 2 ? window->axes[0].costs[leaf] + window->axes[PARTS - 1].costs[number]
                       : window->axes[0].costs[leaf];
    }
    FOR (k, 1, n) {
        const lord_layer* own = settings_of(settings, k, informed);
        const entry* feedback = tree->steps.lower + below(k, 0);
        entry pulled = plus_product(tree->layers[k].centre, feedback[0], residual);
        for (int leaf = 0; leaf < window->count; leaf++) {
            entry centre = pulled;
            entry level, offset, own_residual;
            vec cost = row->costs[leaf];
            FOR (j, 1, k)
                centre = plus_product(centre, feedback[j], row->residuals[j][leaf]);
            FOR (p, 0, PARTS) {
                const vec vertex =
                    centre.part[p] * tree->unbias[k] + tree->shift[k].part[informed ? p : 0];
                level.part[p] = vround(clamp_from_zero(vertex, own->top));
                own_residual.part[p] = level.part[p] - centre.part[p];
                offset.part[p] = level.part[p] - own->mean.part[informed ? p : 0];
                pulled.part[p] += feedback[0].part[p];
            }
            if (k + 1 < n)
                row->residuals[k][leaf] = own_residual;
            row->cells[k][leaf] =
                PARTS == 2 ? level.part[0] + levels * level.part[PARTS - 1] : level.part[0];
            row->costs[leaf] = cost + tree->steps.diagonal[k] * squared_norm(own_residual) -
                               own->regulariser * squared_norm(offset);
        }
        if (informed)
            add_prior_costs(own->bit_costs, max_axis_bits(grid), row->cells[k], window->count,
                            row->costs);
    }
}

/* `cells` are by the tree's layers, and are used up. */
INLINE void list_leaf(const lane_context* context, const lord_tree* tree, int root,
                      bool as_gray, vec* cells, int index, leaf_list* list)
{
    const lane_shape shape = shape_of(context);
    const constellation* grid = &context->plan->scheme->grid;
    to_given_order(&tree->order, shape.layers - 1, 1, cells + 1);
    if (PARTS == 2) {
        FOR (k, 0, shape.layers)
            list->labels[swapped(k, root)][index] =
                labels_of_cells(grid, to_int(cells[k]), as_gray);
        return;
    }
    for (int symbol = 0; symbol < symbol_count(context); symbol++) {
        const vec cell = shape.two_axes ? cells[swapped(2 * symbol, root)] +
                                              (float)grid->axes[0].levels *
                                                  cells[swapped(2 * symbol + 1, root)]
                                        : cells[swapped(symbol, root)];
        list->labels[symbol][index] = labels_of_cells(grid, to_int(cell), as_gray);
    }
}

static __attribute__((noinline)) void share_every_leaf(const lane_context* context,
                                                       const lord_tree* tree, int root,
                                                       const lord_row* row, int count,
                                                       bool has_llrs, bit_metrics* metrics)
{
    const constellation* grid = &context->plan->scheme->grid;
    LOCAL(context, leaf_list, list, 1);
    for (int leaf = 0; leaf < count; leaf++) {
        vec cells[MAX_LAYERS];
        FOR (k, 0, shape_of(context).layers)
            cells[k] = row->cells[k][leaf];
        list->costs[leaf] = row->costs[leaf];
        list_leaf(context, tree, root, uses_gray_labels(grid, has_llrs), cells, leaf, list);
    }
    merge_leaves(context, list, count, has_llrs, metrics);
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

INLINE void list_each_root(const lane_context* context, const lord_model* model, bool informed,
                           bool has_llrs, bit_metrics* metrics)
{
    const detector_plan* plan = context->plan;
    const constellation* grid = &plan->scheme->grid;
    const int n = shape_of(context).layers;
    /* Only a complex root with Gray labels has bits that go by row or by column. */
    const bool by_rows = PARTS == 2 && (grid->is_gray || !has_llrs);
    clear_metrics(context, metrics);
    for (int root = 0; root < n; root++) {
        LOCAL(context, lord_tree, tree, 1);
        lord_window window;
        LOCAL(context, lord_row, row, 1);
        LOCAL(context, leaf_list, list, 1);
        vec columns[MAX_WINDOW];
        root_tree_at(context, model, root, informed, tree);
        const lord_layer* settings = informed || PARTS == 1 ? tree->layers : model->layers;
        const int count = window.count = lord_levels(plan->scheme, model->window, root * PARTS);
        FOR (p, 0, PARTS)
            open_window(tree, settings, p, count, informed ? max_axis_bits(grid) : 0,
                        &window.axes[p]);
        for (int column = 0; column < count; column++)
            columns[column] = splat(INFINITY);
        for (int number = 0; number < (PARTS == 2 ? count : 1); number++) {
            complete_row(context, tree, settings, &window, number, informed, row);
            if (!by_rows) {
                share_every_leaf(context, tree, root, row, count, has_llrs, metrics);
                continue;
            }
            vec cells[MAX_LAYERS];
            list->costs[number] = best_of_row(n, row, count, columns, cells);
            list_leaf(context, tree, root, uses_gray_labels(grid, has_llrs), cells, number,
                      list);
        }
        if (by_rows)
            merge_leaves(context, list, count, has_llrs, metrics);
        if (!by_rows || !has_llrs)
            continue;
        for (int column = 0; column < count; column++)
            list->labels[0][column] = gray_code(to_int(window.axes[0].first) + column);
        offer_counters(columns, list->labels[0], count, metrics->labels[root],
                       grid->axes[0].bits, metrics->counters + root * grid->bits);
    }
}

static __attribute__((noinline)) void list_without_priors(const lane_context* context,
                                                          const lord_model* restrict model,
                                                          bool has_llrs,
                                                          bit_metrics* restrict metrics)
{
    list_each_root(context, model, false, has_llrs, metrics);
}

static __attribute__((noinline)) void list_with_priors(const lane_context* context,
                                                       const lord_model* restrict model,
                                                       bit_metrics* restrict metrics)
{
    list_each_root(context, model, true, true, metrics);
}

/* The layer of a model with no priors, all but its centre. */
INLINE void set_plain_layer(const lane_context* context, int k, vec regulariser,
                            lord_layer* layer)
{
    const vec edge = splat(context->tables->edges[OF_LAYER(k)]);
    layer->regulariser = layer->plain_regulariser = regulariser;
    layer->top = 2 * edge;
    FOR (p, 0, PARTS)
        layer->mean.part[p] = edge;
}

/* `factors` are those of gram plus the layers' regularisers. */
INLINE void centre_model(const lane_context* context, const hermitian* factors,
                         const entry* projection, lord_model* model)
{
    const int n = shape_of(context).layers;
    entry centres[MAX_LAYERS];
    invert(factors, n, &model->inverse);
    solve(factors, n, projection, centres);
    FOR (k, 0, n)
        FOR (p, 0, PARTS)
            model->layers[k].centre.part[p] =
                centres[k].part[p] + context->tables->edges[OF_LAYER(k)];
}
