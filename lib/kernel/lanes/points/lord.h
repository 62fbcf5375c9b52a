/* SPDX-License-Identifier: GPL-3.0-or-later */
/* `lord` for point lists, as in precise/lord.h. Each root lists its cheapest points, and
 * completes each by the cheapest point of every later step. With the `minima` over all those
 * leaves,
 *
 *     LLR = attenuation ((least with the bit 0 - least with the bit 1) / noise_var - prior),
 *
 * which stages/list_trust.h then tempers. */
#pragma once

#include "lanes/points/linear.h"
#include "lanes/points/minima.h"
#include "precise/lord.h"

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

/* All but the root go into each root's order, and back. */
typedef struct {
    rooted_points root;
    best_leaf best;
    bit_minima minima;
    vec prior_costs[MAX_BITS];
} point_lord_workspace;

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
    return labels_of_cells(grid, grid, cells, !grid->label_of_cell);
}

/* `priors` are by step and in the units of the costs, or NULL. `minima` is NULL for labels. */
INLINE void list_root_points(const lane_context* context, const rooted_points* root, int count,
                             const vec* priors, best_leaf* best, bit_minima* minima)
{
    const lane_tree* tree = &root->tree;
    const int steps = symbol_count(context);
    entry residuals[MAX_LAYERS];
    ivec labels[MAX_LAYERS / STEP_LAYERS];
    const open_step first =
        open_step_at(tree, 0, root->centres, tree->regulariser[0], splat(0), residuals);
    vec key = {0};
    for (int leaf = 0; leaf < count; leaf++) {
        vec cost = {0};
        for (int k = 0; k < steps; k++) {
            const lane_points* points = tree->points[k];
            const vec* own = priors ? priors + k * context->plan->scheme->grid.bits : NULL;
            const open_step step =
                k ? open_step_at(tree, k, root->centres, tree->regulariser[k], cost, residuals)
                  : first;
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
                                  const observation* seen, const point_lord_workspace* work,
                                  const vec* priors)
{
    const int stride = context->plan->scheme->grid.bits;
    vec* llrs = context->scratch->llrs;
    for (int symbol = 0; symbol < symbol_count(context); symbol++) {
        vec* own = llrs + symbol * stride;
        llrs_of_minima(context, &work->minima, symbol, 1 / channel->noise_var, own);
        make_extrinsic(context, priors ? priors + symbol * stride : NULL,
                       context->tables->points[symbol].bits, context->tables->lord_attenuation,
                       own);
    }
    const vec trust = trust_in_list(context, channel, work->best.cost - channel->corner, priors,
                                    context->plan->lord_trust);
    if (mask_bits(trust < 1)) {
        demap_by_mmse(context, channel, seen);
        mix_llrs(context, trust);
    }
    store_llrs(context, seen->group, llrs);
}

static __attribute__((noinline)) void detect_by_point_lord(const lane_context* context,
                                                           const lane_channel* channel,
                                                           lane_group group,
                                                           point_lord_workspace* restrict work)
{
    const mimodet_scheme* scheme = context->plan->scheme;
    const int n = shape_of(context).layers;
    const int symbols = symbol_count(context);
    const vec* priors = context->job->in.priors ? context->scratch->priors : NULL;
    const bool soft = context->job->out.llrs != NULL;
    rooted_points* root = &work->root;
    observation seen;
    entry centres[MAX_LAYERS];
    observe(context, channel, group, &seen);
    ivec usable = in_range_lanes(channel, &seen);
    if (priors)
        usable &= load_priors(context, group);
    solve(&channel->factors, n, seen.projection, centres);
    for (int bit = 0; priors && bit < llrs_per_codeword(scheme); bit++)
        work->prior_costs[bit] = priors[bit] * channel->noise_var;
    work->best = (best_leaf){.cost = splat(INFINITY)};
    clear_minima(context, &work->minima);
    for (int symbol = 0; symbol < symbols; symbol++) {
        vec* const items[] = {work->best.labels, work->minima.with[0], work->minima.with[1],
                              work->prior_costs};
        const int bits = soft ? scheme->grid.bits : 0;
        const int widths[] = {!soft, bits, bits, priors ? bits : 0};
        const int count = lord_choices(scheme, context->plan->lord_window, 2 * symbol);
        copy_hermitian(&channel->tree.steps, n, &root->tree.steps);
        sort_symbols(context, channel->tree.regulariser, symbol, &root->tree, &root->order);
        memcpy(root->centres, centres, n * sizeof *centres);
        entries_to_layer_order(&root->order, symbols, STEP_LAYERS, root->centres);
        for (int i = 0; i < 4; i++)
            to_layer_order(&root->order, symbols, widths[i], items[i]);
        if (priors)
            list_root_points(context, root, count, work->prior_costs, &work->best,
                             &work->minima);
        else
            list_root_points(context, root, count, NULL, &work->best,
                             soft ? &work->minima : NULL);
        for (int i = 0; i < 4; i++)
            to_given_order(&root->order, symbols, widths[i], items[i]);
    }
    if (soft)
        store_point_lord_llrs(context, channel, &seen, work, priors);
    else
        store_step_labels(context, group, NULL, work->best.labels);
    report_finished(context, group, context->tables->lord_leaves);
    settle_precisely(context, group, mask_bits(usable & (vabs(work->best.cost) < INFINITY)));
}
