/* SPDX-License-Identifier: GPL-3.0-or-later */
/* `lord` for point lists, as in precise/lord.h. Each root lists its cheapest points, and
 * completes each by the cheapest point of every later step. With the `minima` over all those
 * leaves, max-log gives
 *
 *     LLR = (least with the bit 0 - least with the bit 1) / noise_var.
 *
 * For log-MAP, the root's `sums` take their place. */
#pragma once

#include "lanes/points/linear.h"
#include "lanes/points/minima.h"
#include "lanes/stages/lord_llrs.h"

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

/* One root's leaves, for log-MAP. */
typedef struct {
    vec noise_var, inverse_noise;
    vec least, least_with_gain;
    ivec labels[MIMODET_MAX_LORD_WINDOW * MIMODET_MAX_LORD_WINDOW];
    vec costs[MIMODET_MAX_LORD_WINDOW * MIMODET_MAX_LORD_WINDOW];
} soft_leaves;

/* All but the root and the sums go into each root's order, and back. */
typedef struct {
    rooted_points root;
    best_leaf best;
    bit_minima minima;
    vec prior_costs[MAX_BITS];
    bit_sums sums[MAX_BITS];
    soft_leaves leaves;
} point_lord_workspace;

/* With `leaves`, it adds the nats that each axis's runner-up gains. */
INLINE ivec slice_grid(const lane_points* points, const quadratic* cost,
                       const soft_leaves* leaves, vec* gain)
{
    const constellation* grid = points->grid;
    const vec scale = -0.5F / vmax(cost->xx, splat(1e-12F));
    ivec cells = splat_int(0);
    for (int a = 0; a < grid->axis_count; a++) {
        const vec top = splat((real)(grid->axes[a].levels - 1));
        const vec level =
            scale * (points->to_levels[a][0] * cost->x + points->to_levels[a][1] * cost->y) +
            0.5F * top;
        cells |= to_int(vround(vclamp(level, splat(0), top))) << a * grid->axes[0].bits;
        if (!leaves)
            continue;
        const real* turn = points->to_levels[a];
        const real factor = 2 / runner_up_reach / (turn[0] * turn[0] + turn[1] * turn[1]);
        *gain += (real)M_LN2 * runner_up_share(factor * leaves->inverse_noise * cost->xx *
                                               distance_to_boundary(level, top));
    }
    return to_int(look_up(points->label_of_cell, points->bits, cells));
}

/* The cheapest point. It adds the nats that all the others gain. */
INLINE ivec sum_points(const lane_context* context, const lane_points* points,
                       const quadratic* cost, const vec* priors, vec inverse_noise, vec* gain)
{
    vec* costs = context->point_costs;
    const vec least = cost_points(points, cost, priors, costs);
    vec cheapest = {0};
    for (int label = 1; label < 1 << points->bits; label++)
        cheapest = choose(costs[label] == least, (vec)splat_int(label), cheapest);
    *gain += gain_of_sum(costs, 1 << points->bits, 1, least, inverse_noise);
    return (ivec)cheapest;
}

/* `priors` are by step and in the units of the costs, or NULL. `minima` is NULL for labels, and
 * `leaves` for max-log. */
INLINE void list_root_points(const lane_context* context, const rooted_points* root, int count,
                             const vec* priors, best_leaf* best, bit_minima* minima,
                             soft_leaves* leaves)
{
    const lane_tree* tree = &root->tree;
    const int steps = symbol_count(context);
    entry residuals[MAX_LAYERS];
    ivec labels[MAX_LAYERS / STEP_LAYERS];
    const open_step first =
        open_step_at(tree, 0, root->centres, tree->regulariser[0], splat(0), residuals);
    const bool may_slice =
        PARTS == 2 && !priors && !(leaves && context->plan->algorithm->sums_exactly);
    vec key = {0};
    for (int leaf = 0; leaf < count; leaf++) {
        vec cost = {0};
        vec gain = {0};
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
            else if (may_slice && points->grid && points->bits > MAX_SCANNED_BITS)
                labels[k] = slice_grid(points, &step.cost, leaves, &gain);
            else if (leaves)
                labels[k] =
                    sum_points(context, points, &step.cost, own, leaves->inverse_noise, &gain);
            else
                labels[k] = label_of_key(points, next_key(points, &step.cost, own, splat(0)));
            cost = take_point(tree, k, &step, labels[k], residuals);
            if (priors)
                cost += prior_cost_of(own, points->bits, labels[k]);
        }
        if (leaves) {
            leaves->labels[leaf] = labels[0];
            leaves->costs[leaf] = cost - leaves->noise_var * gain;
            leaves->least_with_gain =
                vmin(leaves->costs[leaf], leaf ? leaves->least_with_gain : splat(INFINITY));
            leaves->least = leaf ? vmin(cost, leaves->least) : cost;
        }
        /* Sums over every codeword need no other root's leaves. */
        if (minima && !(leaves && lord_lists_all(context->plan)))
            offer_leaf(context, tree, labels, steps, cost, minima);
        for (int k = 0; !minima && k < steps; k++)
            best->labels[k] = choose(cost < best->cost, (vec)labels[k], best->labels[k]);
        best->cost = vmin(cost, best->cost);
    }
    interrupted_after(context->precise, count << context->plan->scheme->grid.bits >> 3);
}

/* `priors` may be NULL. */
static __attribute__((noinline)) void sum_root_points(const lane_context* context, int symbol,
                                                      int count, const vec* priors,
                                                      point_lord_workspace* restrict work)
{
    const int bits = context->tables->points[symbol].bits;
    bit_sums* sums = work->sums + symbol * context->plan->scheme->grid.bits;
    soft_leaves* leaves = &work->leaves;
    list_root_points(context, &work->root, count, priors, &work->best, &work->minima, leaves);
    if (sums_roughly(context)) {
        vec* chances = leaves->costs;
        for (int leaf = 0; leaf < count; leaf++)
            chances[leaf] =
                rough_exp(leaves->least_with_gain - leaves->costs[leaf], leaves->inverse_noise);
        sum_chances_by_bit(chances, leaves->labels, count, bits, leaves->least_with_gain,
                           leaves->noise_var, sums);
    } else {
        sum_by_bit(leaves->costs, leaves->labels, count, bits, leaves->noise_var, sums);
    }
    if (!lord_lists_all(context->plan))
        credit_shared_leaves(leaves->least, leaves->noise_var, leaves->inverse_noise, bits,
                             sums);
}

/* For log-MAP, the leaves of all roots bound each sum. */
INLINE void find_list_llrs(const lane_context* context, vec noise_var,
                           point_lord_workspace* work)
{
    const int stride = context->plan->scheme->grid.bits;
    for (int symbol = 0; symbol < symbol_count(context); symbol++) {
        const int first = symbol * stride;
        for (int bit = first;
             gives_log_map(context) && bit < first + context->tables->points[symbol].bits;
             bit++)
            for (int value = 0; value < 2; value++)
                work->minima.with[value][bit] =
                    vmin(work->sums[bit].with[value], work->minima.with[value][bit]);
        llrs_of_minima(context, &work->minima, symbol, 1 / noise_var,
                       context->scratch->llrs + first);
    }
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
    work->leaves.noise_var = channel->noise_var;
    work->leaves.inverse_noise = 1 / channel->noise_var;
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
        if (gives_log_map(context))
            sum_root_points(context, symbol, count, priors ? work->prior_costs : NULL, work);
        else if (priors)
            list_root_points(context, root, count, work->prior_costs, &work->best,
                             &work->minima, NULL);
        else
            list_root_points(context, root, count, NULL, &work->best,
                             soft ? &work->minima : NULL, NULL);
        for (int i = 0; i < 4; i++)
            to_given_order(&root->order, symbols, widths[i], items[i]);
    }
    if (soft) {
        find_list_llrs(context, channel->noise_var, work);
        usable &= store_lord_llrs(context, channel, &seen, work->best.cost - channel->corner,
                                  demap_by_mmse);
    } else {
        store_step_labels(context, group, NULL, work->best.labels);
    }
    report_finished(context, group, context->tables->lord_leaves[0]);
    settle_precisely(context, group, mask_bits(usable & (vabs(work->best.cost) < INFINITY)));
}
