/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Exact max-log LLRs of Gray labels by a single tree search (STS) in the lanes. It starts from
 * the metrics of `lord`, and prunes a node that can better no counter-hypothesis. The last
 * layer's counter-hypotheses come in closed form, so each dive settles all its levels.
 *
 *     LLR = +-(counter - best) / noise_var
 *
 * `best` is the least cost of any leaf, and `labels` are that leaf's. A bit's counter is the
 * least cost of a leaf that has it the other way. */
#pragma once

#include "lanes/grid/bit_metrics.h"
#include "lanes/grid/branch.h"
#include "lanes/grid/demap.h"
#include "lanes/grid/pool.h"

/* As bit_metrics, but by dimension in sorted order. */
typedef struct {
    vec best;
    vec labels[MAX_SHAPE_DIMS]; /* integers, kept as their bits */
    vec counters[MAX_BITS];
} axis_metrics;

typedef struct {
    lane_pool pool;
    lane_branch branch;
    axis_metrics metrics;
} lane_soft_search;

INLINE bool can_search_llrs(const constellation* grid)
{
    return grid->is_gray && (grid->axis_count == 1 || grid->axes[0].bits == grid->axes[1].bits);
}

INLINE vec edge_in_search(const lane_context* context, const lane_soft_search* search, int k)
{
    return LAYERS_DIFFER ? search->pool.tree.edge[OF_LAYER(k)] : splat(edge_of(context, 0));
}

/* The best point of the last layer, and the next best with each bit flipped. Returns the cost
 * of the leaf. */
INLINE vec slice_last_layer_softly(const lane_context* context, lane_soft_search* search,
                                   entry centre, vec cost, vec bound, gray_fold* folds)
{
    const int k = shape_of(context).layers - 1;
    const lane_tree* tree = &search->pool.tree;
    const vec edge = edge_in_search(context, search, k);
    const real largest = context->tables->largest_edges[0];
    const vec curvature = tree->steps.diagonal[k] / tree->unbias[k];
    FOR (p, 0, PARTS) {
        folds[p] = start_fold(centre.part[p] * tree->unbias[k], curvature, edge, largest);
        const vec level = search->branch.levels[k * PARTS + p] =
            vround(folds[p].t + largest) - edge;
        cost += cost_in_layer(tree, k, centre.part[p], level);
        search->branch.nodes -= cost < bound;
    }
    return cost;
}

/* The same within a box, which the closed form does not know. `extras` gets what the cheapest
 * level with each bit flipped adds to the leaf, by axis and then from the lowest bit. */
INLINE vec slice_last_layer_in_box(const lane_context* context, lane_soft_search* search,
                                   entry centre, vec cost, vec bound, int bits, vec* extras)
{
    const int k = shape_of(context).layers - 1;
    const lane_tree* tree = &search->pool.tree;
    const vec edge = edge_in_search(context, search, k);
    const vec curvature = tree->steps.diagonal[k] / tree->unbias[k];
    FOR (p, 0, PARTS) {
        const level_range range = range_of(&search->pool.cuts, k * PARTS + p, edge);
        const vec vertex = centre.part[p] * tree->unbias[k];
        const vec best = search->branch.levels[k * PARTS + p] =
            nearest_within(vertex, range.floor, range.ceiling);
        const ivec index = to_int(best + edge);
        cost += cost_in_layer(tree, k, centre.part[p], best);
        search->branch.nodes -= cost < bound;
        for (int bit = 0; bit < bits; bit++) {
            /* A bit of a Gray label keeps its value over a run of levels. */
            const int run = 2 << bit;
            const vec first = to_float((index + run / 2) & -run) - 0.5F * (real)run - edge;
            const vec sides[2] = {first - 1, first + (real)run};
            vec extra = splat(INFINITY);
            FOR (side, 0, 2) {
                const vec rise =
                    curvature * (sides[side] - best) * (sides[side] + best - 2 * vertex);
                extra =
                    vmin(void_where((sides[side] < range.floor) | (sides[side] > range.ceiling),
                                    rise),
                         extra);
            }
            extras[p * bits + bit] = extra;
        }
    }
    return cost;
}

/* One dive, its leaves, and the next turning point. */
INLINE void advance(const lane_context* context, lane_soft_search* search, int bits,
                    bool has_boxes)
{
    const lane_shape shape = shape_of(context);
    const lane_target* target = &search->pool.target;
    const int last = shape.dims - PARTS;
    const vec clip = context->tables->llr_clip * target->noise_var;
    axis_metrics* metrics = &search->metrics;
    lane_branch* branch = &search->branch;
    gray_fold folds[PARTS];
    vec extras[PARTS * MAX_AXIS_BITS];
    entry centre;
    vec cost = dive(branch, &search->pool.tree, target->centres, shape.layers,
                    -edge_in_search(context, search, 0), has_boxes ? &search->pool.cuts : NULL,
                    metrics->best + clip, &centre);
    const vec bound_of_nodes = metrics->best + clip;
    cost = has_boxes
               ? slice_last_layer_in_box(context, search, centre, cost, bound_of_nodes, bits,
                                         extras)
               : slice_last_layer_softly(context, search, centre, cost, bound_of_nodes, folds);

    const ivec better = cost < metrics->best;
    const vec loser = vmax(cost, metrics->best);
    metrics->best = vmin(cost, metrics->best);
    vec own_bounds[MAX_SHAPE_DIMS];     /* the largest counter-hypothesis of a dimension */
    vec flipped_bounds[MAX_SHAPE_DIMS]; /* the same among the bits that the branch has flipped
                                         */
    FOR (dim, 0, shape.dims) {
        vec* counters = metrics->counters + dim * bits;
        const ivec label = gray_code(
            to_int(branch->levels[dim] + edge_in_search(context, search, dim / PARTS)));
        const ivec differing = label ^ (ivec)metrics->labels[dim];
        const ivec flipped = differing & ~better;
        metrics->labels[dim] = (vec)(label ^ flipped);
        own_bounds[dim] = flipped_bounds[dim] = splat(0);
        for (int step = 0; step < bits; step++) {
            const int bit = bits - 1 - step;
            const ivec mask = splat_int(1 << bit);
            vec counter = min_where_bit(loser, counters[bit], differing, mask);
            if (dim >= last)
                counter = min_where_bit(cost + (has_boxes ? extras[dim % PARTS * bits + bit]
                                                          : fold_once(&folds[dim % PARTS])),
                                        counter, ~flipped, mask);
            else
                flipped_bounds[dim] =
                    vmax(keep_where_bit(counter, differing, mask), flipped_bounds[dim]);
            own_bounds[dim] = vmax(counters[bit] = counter, own_bounds[dim]);
        }
    }
    FOR (step, 1, shape.dims)
        own_bounds[shape.dims - 1 - step] =
            vmax(own_bounds[shape.dims - step], own_bounds[shape.dims - 1 - step]);
    const vec limit = with_rounding_error(target, metrics->best + clip);
    vec decided = {0};
    vec depth = {0};
    FOR (dim, 0, last) {
        const vec bound = vmin(vmax(own_bounds[dim], decided), limit);
        depth = deepest_open(depth, dim, branch->next_cost[dim] < bound);
        decided = vmax(flipped_bounds[dim], decided);
    }
    turn_at(branch, depth);
}
