/* SPDX-License-Identifier: GPL-3.0-or-later */
/* `kbest` on a grid, as in precise/kbest.h. A path's
 *
 *     metric           = the sum over its dimensions of weight (level - centre)^2,
 *     regulariser_cost = the sum of regulariser (edge^2 - level^2),
 *
 * and the two add up to a leaf's cost. A child's `rank` counts its nearer siblings.
 *
 * A candidate's parent and rank ride in the low bits of its metric, so sorting needs only a
 * minimum and a maximum for each comparison. */
#pragma once

#include "lanes/grid/demap.h"
#include "lanes/stages/babai.h"
#include "lanes/stages/store.h"
#include "precise/kbest.h"

enum {
    KBEST_WIDTH = MIMODET_MAX_KBEST_WIDTH,
    KBEST_TAG_MASK = KBEST_WIDTH * KBEST_MAX_CHILDREN - 1
};

typedef struct {
    vec metrics[KBEST_WIDTH];
    vec regulariser_costs[KBEST_WIDTH];
    vec centres[MAX_SHAPE_DIMS][KBEST_WIDTH];
} kbest_paths;

typedef struct {
    kbest_paths paths[2];
    vec levels[MAX_SHAPE_DIMS][KBEST_WIDTH];
    vec parents[MAX_SHAPE_DIMS][KBEST_WIDTH]; /* integers, kept as their bits */
    ivec labels[KBEST_WIDTH][MAX_LAYERS];
} lane_kbest;

/* The metric of a child that a smaller axis lacks. */
static const real no_child = 1e30F;

/* The `rank` + 1 levels nearest to the centre are consecutive. This is the lowest of them. */
INLINE vec lowest_of_nearest(vec centre, vec edge, vec rank)
{
    return vfloor(vclamp(centre - 0.5F * rank, -edge, edge - rank)) + 0.5F;
}

INLINE vec level_of_rank(vec centre, vec edge, vec rank)
{
    const vec lowest = lowest_of_nearest(centre, edge, rank);
    return choose(lowest < lowest_of_nearest(centre, edge, rank - 1), lowest, lowest + rank);
}

INLINE void keep_best_children(const lane_tree* tree, int dim, const kbest_paths* from,
                               int parents, int children, int width, vec* keys)
{
    const vec edge = tree->edge[OF_LAYER(dim / PARTS)];
    for (int i = 0; i < width; i++)
        keys[i] = splat(FLT_MAX);
    for (int rank = 0; rank < children; rank++) {
        for (int parent = 0; parent < parents; parent++) {
            const vec centre = from->centres[dim][parent];
            const vec residual = level_of_rank(centre, edge, splat((real)rank)) - centre;
            vec metric =
                from->metrics[parent] + tree->steps.diagonal[dim / PARTS] * residual * residual;
            if (LAYERS_DIFFER)
                metric = choose((real)rank > 2 * edge, splat(no_child), metric);
            vec key = (vec)(((ivec)metric & ~KBEST_TAG_MASK) | (rank * KBEST_WIDTH + parent));
            /* Its `rank` nearer siblings already stand before it. */
            for (int i = rank; i < width; i++) {
                const vec held = keys[i];
                keys[i] = vmin(key, held);
                key = vmax(key, held);
            }
        }
    }
}

INLINE void extend_paths(const lane_tree* tree, int dims, int dim, const vec* keys, int width,
                         lane_kbest* state)
{
    const kbest_paths* from = &state->paths[dim % 2];
    kbest_paths* to = &state->paths[(dim + 1) % 2];
    const vec edge = tree->edge[OF_LAYER(dim / PARTS)];
    vec feedback[MAX_SHAPE_DIMS];
    for (int later = dim + 1; later < dims; later++)
        feedback[later] = real_feedback(tree, later, dim);
    for (int i = 0; i < width; i++) {
        const ivec parent = (ivec)keys[i] & (KBEST_WIDTH - 1);
        const vec rank = to_float(((ivec)keys[i] & KBEST_TAG_MASK) / KBEST_WIDTH);
        const vec centre = gather(from->centres[dim], parent);
        const vec level = level_of_rank(centre, edge, rank);
        const vec residual = level - centre;
        state->levels[dim][i] = level;
        state->parents[dim][i] = (vec)parent;
        to->metrics[i] = gather(from->metrics, parent) +
                         tree->steps.diagonal[dim / PARTS] * residual * residual;
        if (LAYERS_DIFFER)
            to->metrics[i] = choose(rank > 2 * edge, splat(no_child), to->metrics[i]);
        to->regulariser_costs[i] =
            gather(from->regulariser_costs, parent) +
            tree->regulariser[OF_LAYER(dim / PARTS)] * (edge * edge - level * level);
        for (int later = dim + 1; later < dims; later++)
            to->centres[later][i] =
                gather(from->centres[later], parent) + feedback[later] * residual;
    }
}

/* Returns the number of leaves. */
INLINE int grow_paths(const lane_context* context, const lane_tree* tree, const entry* centres,
                      lane_kbest* state, int64_t* nodes)
{
    const detector_plan* plan = context->plan;
    const int dims = shape_of(context).dims;
    const int children = kbest_children(plan, 1 << max_axis_bits(&plan->scheme->grid));
    /* Above zero, or a key could be denormal and lose its tag. */
    state->paths[0].metrics[0] = splat(1e-30F);
    state->paths[0].regulariser_costs[0] = splat(0);
    for (int dim = 0; dim < dims; dim++)
        state->paths[0].centres[dim][0] = DIM(centres, dim);
    int parents = 1;
    for (int dim = 0; dim < dims; dim++) {
        const int width = (int)min_size(parents * children, plan->kbest_width);
        vec keys[KBEST_WIDTH];
        keep_best_children(tree, dim, &state->paths[dim % 2], parents, children, width, keys);
        extend_paths(tree, dims, dim, keys, width, state);
        *nodes += parents = width;
    }
    return parents;
}

INLINE void trace_back(const lane_context* context, const lane_channel* channel,
                       const lane_kbest* state, ivec path, vec* levels)
{
    const lane_shape shape = shape_of(context);
    for (int dim = shape.dims - 1; dim >= 0; dim--) {
        levels[dim] = gather(state->levels[dim], path);
        path = (ivec)gather(state->parents[dim], path);
    }
    to_given_order(&channel->order, shape.layers, PARTS, levels);
}

static void store_list_llrs(const lane_context* context, const lane_channel* channel,
                            const observation* seen, lane_kbest* state, const vec* costs,
                            int leaves)
{
    const int bits = context->plan->scheme->grid.bits;
    const vec inverse_noise = 1 / channel->noise_var;
    vec best = costs[0];
    vec worst = costs[0];
    for (int leaf = 0; leaf < leaves; leaf++) {
        vec levels[MAX_SHAPE_DIMS];
        trace_back(context, channel, state, splat_int(leaf), levels);
        FOR (symbol, 0, symbol_count(context))
            state->labels[leaf][symbol] = labels_in_lanes(context, levels, symbol, true);
        best = vmin(costs[leaf], best);
        worst = vmax(void_where(costs[leaf] > no_child / 2, costs[leaf]), worst);
    }
    for (int symbol = 0; symbol < symbol_count(context); symbol++) {
        for (int bit = 0; bit < bits; bit++) {
            const ivec mask = splat_int(1 << (bits - 1 - bit));
            vec with_zero = splat(INFINITY);
            vec with_one = with_zero;
            for (int leaf = 0; leaf < leaves; leaf++) {
                with_zero =
                    min_where_bit(costs[leaf], with_zero, ~state->labels[leaf][symbol], mask);
                with_one =
                    min_where_bit(costs[leaf], with_one, state->labels[leaf][symbol], mask);
            }
            context->scratch->llrs[symbol * bits + bit] =
                (with_zero - with_one) * inverse_noise;
        }
    }
    demap_by_mmse(context, channel, seen);
    temper_kbest_llrs(context, channel, best, worst);
    store_llrs(context, seen->group, context->scratch->llrs);
}

static void detect_by_kbest(const lane_context* context, const lane_channel* channel,
                            lane_group group, lane_kbest* state)
{
    observation seen;
    lane_target target;
    int64_t nodes = 0;
    observe(context, channel, group, &seen);
    centre_tree(context, channel, &seen, &target);
    const int leaves = grow_paths(context, &channel->tree, target.centres, state, &nodes);
    const kbest_paths* last = &state->paths[shape_of(context).dims % 2];
    vec costs[KBEST_WIDTH];
    vec best_cost = splat(INFINITY);
    vec best = {0};
    for (int leaf = 0; leaf < leaves; leaf++) {
        costs[leaf] = last->metrics[leaf] + last->regulariser_costs[leaf];
        best = choose(costs[leaf] < best_cost, splat((real)leaf), best);
        best_cost = vmin(costs[leaf], best_cost);
    }
    if (context->job->out.llrs) {
        store_list_llrs(context, channel, &seen, state, costs, leaves);
    } else {
        vec levels[MAX_SHAPE_DIMS];
        trace_back(context, channel, state, to_int(best), levels);
        store_labels(context, group, levels);
    }
    report_finished(context, group, nodes);
    settle_precisely(context, group, seen.usable);
}
