/* SPDX-License-Identifier: GPL-3.0-or-later */
/* `lord` for point lists, as in precise/point_lord.c. */
#pragma once

#include "lanes/point_minima.h"
#include "precise/lord_window.h"

enum { MAX_SCANNED_BITS = 3 }; /* of a grid; a larger one is sliced */

typedef struct {
    lane_tree tree;
    lane_order order;
    entry centres[MAX_LAYERS];
} rooted_points;

typedef struct {
    vec cost;
    vec labels[MAX_LAYERS / STEP_LAYERS]; /* integers, kept as their bits */
} best_leaf;

INLINE ivec slice_grid(const lane_points* points, const quadratic* cost)
{
    const constellation* grid = points->grid;
    const vec scale = -0.5F / vmax(cost->xx, splat(1e-12F));
    ivec cells = splat_int(0);
    for (int a = 0; a < grid->axis_count; a++) {
        const vec top = splat((float)(grid->axes[a].levels - 1));
        const vec level =
            scale * (points->to_levels[a][0] * cost->x + points->to_levels[a][1] * cost->y) +
            0.5F * top;
        cells |= to_int(vround(vclamp(level, splat(0), top))) << a * grid->axes[0].bits;
    }
    return labels_of_cells(grid, cells, !grid->label_of_cell);
}

/* `priors` are by step and in the units of the costs, or NULL. `minima` is NULL for labels. */
INLINE void list_root_points(const lane_context* context, const rooted_points* root, int count,
                             const vec* priors, best_leaf* best, bit_minima* minima)
{
    const lane_tree* tree = &root->tree;
    const int steps = symbol_count(context);
    entry residuals[MAX_LAYERS];
    ivec labels[MAX_LAYERS / STEP_LAYERS];
    const open_step first = open_step_at(tree, 0, root->centres, splat(0), residuals);
    vec key = {0};
    for (int leaf = 0; leaf < count; leaf++) {
        vec cost = {0};
        for (int k = 0; k < steps; k++) {
            const lane_points* points = tree->points[k];
            const vec* own = priors ? priors + k * context->plan->scheme->grid.bits : NULL;
            const open_step step =
                k ? open_step_at(tree, k, root->centres, cost, residuals) : first;
            if (k == 0 && count == 1 << points->bits)
                labels[k] = splat_int(leaf);
            else if (k == 0)
                labels[k] = label_of_key(points, key = next_key(points, &step.cost, own, key));
            else if (PARTS == 2 && !priors && points->grid && points->bits > MAX_SCANNED_BITS)
                labels[k] = slice_grid(points, &step.cost);
            else
                labels[k] = label_of_key(points, next_key(points, &step.cost, own, splat(0)));
            cost = take_point(tree, k, &step, labels[k], residuals);
            if (priors)
                cost += prior_cost_of(own, points->bits, labels[k]);
        }
        if (minima)
            offer_leaf(context, tree, labels, steps, cost, minima);
        for (int k = 0; !minima && k < steps; k++)
            best->labels[k] = choose(cost < best->cost, (vec)labels[k], best->labels[k]);
        best->cost = vmin(cost, best->cost);
    }
    interrupted_after(context->precise, count << context->plan->scheme->grid.bits >> 3);
}

INLINE void store_point_lord_llrs(const lane_context* context, const lane_channel* channel,
                                  lane_group group, const bit_minima* minima, const vec* priors)
{
    const int stride = context->plan->scheme->grid.bits;
    LOCAL(context, vec, llrs, MAX_LIST_LLRS);
    for (int symbol = 0; symbol < symbol_count(context); symbol++) {
        vec* own = llrs + symbol * stride;
        llrs_of_minima(context, minima, symbol, 1 / channel->noise_var, own);
        make_extrinsic(context, priors ? priors + symbol * stride : NULL,
                       context->tables->points[symbol].bits, context->tables->lord_attenuation,
                       own);
    }
    store_llrs(context, group, llrs);
}

static __attribute__((noinline)) void
detect_by_point_lord(const lane_context* context, const lane_channel* channel, lane_group group)
{
    const int n = shape_of(context).layers;
    const int symbols = symbol_count(context);
    const int stride = context->plan->scheme->grid.bits;
    const bool informed = context->job->in.priors != NULL;
    const bool soft = context->job->out.llrs != NULL;
    observation seen;
    best_leaf best = {.cost = splat(INFINITY)};
    LOCAL(context, rooted_points, root, 1);
    LOCAL(context, bit_minima, minima, 1);
    LOCAL(context, vec, priors, MAX_LIST_LLRS);
    LOCAL(context, vec, prior_costs, MAX_LIST_LLRS);
    observe(context, channel, group, &seen);
    ivec usable = in_range_lanes(channel, &seen);
    if (informed)
        usable &= load_priors(context, group, lord_strongest_prior, priors);
    solve(&channel->factors, n, seen.projection, root->centres);
    for (int bit = 0; informed && bit < symbols * stride; bit++)
        prior_costs[bit] = priors[bit] * channel->noise_var;
    clear_minima(context, minima);
    for (int symbol = 0; symbol < symbols; symbol++) {
        /* What all roots share goes into each one's order, and back. */
        vec* const items[] = {(vec*)root->centres, best.labels, (vec*)minima, prior_costs};
        const int widths[] = {2, !soft, soft ? 2 * stride : 0, informed ? stride : 0};
        copy_hermitian(&channel->tree.steps, n, &root->tree.steps);
        sort_symbols(context, channel, symbol, &root->tree, &root->order);
        for (int i = 0; i < 4; i++)
            to_layer_order(&root->order, symbols, widths[i], items[i]);
        if (informed)
            list_root_points(context, root, lord_points(context->plan, symbol), prior_costs,
                             &best, minima);
        else
            list_root_points(context, root, lord_points(context->plan, symbol), NULL, &best,
                             soft ? minima : NULL);
        for (int i = 0; i < 4; i++)
            to_given_order(&root->order, symbols, widths[i], items[i]);
    }
    if (soft)
        store_point_lord_llrs(context, channel, group, minima, informed ? priors : NULL);
    else
        store_step_labels(context, group, NULL, best.labels);
    report_finished(context, group, context->tables->lord_leaves);
    settle_precisely(context, group, mask_bits(usable & (vabs(best.cost) < INFINITY)));
}
