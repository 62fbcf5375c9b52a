/* SPDX-License-Identifier: GPL-3.0-or-later */
/* `kbest`, as in precise/kbest_search.c, at the same cost for every codeword.
 *
 * A candidate's parent and rank ride in the low bits of its metric, so sorting needs only a
 * minimum and a maximum for each comparison. */
#pragma once

#include "lanes/babai.h"
#include "lanes/demap.h"
#include "lanes/store.h"
#include "precise/kbest_search.h"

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
} lane_kbest;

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
    const vec edge = tree->edge[OF_LAYER(dim)];
    for (int i = 0; i < width; i++)
        keys[i] = splat(FLT_MAX);
    for (int rank = 0; rank < children; rank++) {
        for (int parent = 0; parent < parents; parent++) {
            const vec centre = from->centres[dim][parent];
            const vec residual = level_of_rank(centre, edge, splat((float)rank)) - centre;
            const vec metric =
                from->metrics[parent] + tree->steps.diagonal[dim / PARTS] * residual * residual;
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
    const vec edge = tree->edge[OF_LAYER(dim)];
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
        to->regulariser_costs[i] =
            gather(from->regulariser_costs, parent) +
            tree->regulariser[OF_LAYER(dim)] * (edge * edge - level * level);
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
    const grid_axis* axes = plan->scheme->grid.axes;
    const int dims = shape_of(context).dims;
    const int children = kbest_children(plan, axes[0].levels);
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

/* The MMSE LLRs of a symbol from the tree's own factors. */
INLINE void demap_mmse(const lane_context* context, const lane_channel* channel,
                       const entry* estimate, const vec* variances, int symbol, vec* llrs)
{
    const int axes = shape_of(context).two_axes ? 2 : 1;
    vec centres[2] = {0};
    vec weights[2] = {0};
    for (int a = 0; a < axes; a++) {
        const int layer = (symbol * axes + a) / PARTS;
        centres[a] = DIM(estimate, symbol * axes + a) /
                     mmse_bias(context, channel, layer, variances[layer], &weights[a]);
    }
    demap_estimate(context, centres, weights, splat(INFINITY), llrs);
}

/* As kbest_llrs() in precise/kbest_search.c. */
static void store_list_llrs(const lane_context* context, const lane_channel* channel,
                            const observation* seen, const lane_kbest* state, const vec* costs,
                            int leaves)
{
    const int bits = context->plan->scheme->grid.bits;
    typedef ivec leaf_labels[MAX_LAYERS];
    LOCAL(context, leaf_labels, labels, KBEST_WIDTH);
    vec best = costs[0];
    vec worst = costs[0];
    for (int leaf = 0; leaf < leaves; leaf++) {
        vec levels[MAX_SHAPE_DIMS];
        trace_back(context, channel, state, splat_int(leaf), levels);
        FOR (symbol, 0, symbol_count(context))
            labels[leaf][symbol] = labels_in_lanes(context, levels, symbol, true);
        best = vmin(costs[leaf], best);
        worst = vmax(costs[leaf], worst);
    }
    const vec inverse_noise = 1 / channel->noise_var;
    const vec spread =
        vmax((worst - best) * inverse_noise, splat((float)min_llr(context->plan)));
    const vec clip = splat((float)context->plan->llr_clip);
    entry estimate[MAX_LAYERS];
    vec variances[MAX_LAYERS];
    LOCAL(context, vec, all, MAX_BITS);
    invert_diagonal(&channel->factors, shape_of(context).layers, variances);
    solve(&channel->factors, shape_of(context).layers, seen->projection, estimate);
    for (int symbol = 0; symbol < symbol_count(context); symbol++) {
        vec* llrs = all + symbol * bits;
        demap_mmse(context, channel, estimate, variances, symbol, llrs);
        for (int bit = 0; bit < bits; bit++) {
            vec with_zero = splat(INFINITY);
            vec with_one = with_zero;
            for (int leaf = 0; leaf < leaves; leaf++) {
                const ivec one = (labels[leaf][symbol] >> (bits - 1 - bit) & 1) == 1;
                with_zero = choose(one, with_zero, vmin(costs[leaf], with_zero));
                with_one = choose(one, vmin(costs[leaf], with_one), with_one);
            }
            const vec listed = vclamp((with_zero - with_one) * inverse_noise, -clip, clip);
            llrs[bit] = vclamp(listed, vmin(llrs[bit], -spread), vmax(llrs[bit], spread));
        }
    }
    store_llrs(context, seen->group, all);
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
        best = choose(costs[leaf] < best_cost, splat((float)leaf), best);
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
