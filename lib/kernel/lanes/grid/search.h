/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The labels of `ml` and `zsd`, by a Schnorr-Euchner search for each codeword whose Babai point
 * was not proved. A leaf s has the cost of precise/tree.h, the sum over its layers of
 *
 *     weight |s - centre|^2 + regulariser (edge^2 - |s|^2),
 *
 * with levels that count from the middle. Nodes are pruned at `best_cost` or at the `radius`,
 * which grows from `min_pruned` while the sphere is empty. If `second_cost` is within rounding
 * of the best, double precision decides. */
#pragma once

#include "lanes/grid/branch.h"
#include "lanes/grid/pool.h"
#include "lanes/stages/store.h"

typedef struct {
    lane_pool pool;
    lane_branch branch;
    vec best_levels[MAX_SHAPE_DIMS];
    vec best_cost, second_cost;
    vec radius, min_pruned;
    vec root_floor; /* the lowest level of layer 0 */
} lane_search;

/* Only the best levels of the last layer can win. Its siblings count only
 * as rivals of the best leaf. Returns the cost of the leaf. */
INLINE vec slice_last_layer(lane_search* search, int k, entry centre, vec cost, vec bound)
{
    const lane_tree* tree = &search->pool.tree;
    const vec edge = tree->edge[OF_LAYER(k)];
    vec offset = {0};
    FOR (p, 0, PARTS) {
        const vec vertex = centre.part[p] * tree->unbias[k];
        const vec level = search->branch.levels[k * PARTS + p] =
            nearest_within(vertex, -edge, edge);
        offset = vmax(vabs(vclamp(vertex, -edge, edge) - level), offset);
        cost += cost_in_layer(tree, k, centre.part[p], level);
        search->branch.nodes -= cost < bound;
    }
    const vec curvature = tree->steps.diagonal[k] - tree->regulariser[OF_LAYER(k)];
    search->second_cost = vmin(cost + curvature * (1 - 2 * offset), search->second_cost);
    return cost;
}

INLINE vec pruning_bound(const lane_search* search)
{
    return vmin(with_rounding_error(&search->pool.target, search->best_cost), search->radius);
}

/* Returns the cost of the leaf. */
INLINE vec reach_leaf(int n, lane_search* search)
{
    const vec bound =
        choose(search->best_cost < INFINITY, pruning_bound(search), splat(INFINITY));
    entry centre;
    const vec cost = dive(&search->branch, &search->pool.tree, search->pool.target.centres, n,
                          search->root_floor, bound, &centre);
    return slice_last_layer(search, n - 1, centre, cost, bound);
}

INLINE void accept_leaf(int dims, lane_search* search, vec cost)
{
    const ivec better = cost < search->best_cost;
    search->second_cost = vmin(vmax(cost, search->best_cost), search->second_cost);
    search->best_cost = vmin(cost, search->best_cost);
    const vec bound = pruning_bound(search);
    vec depth = {0};
    vec pruned = search->min_pruned;
    FOR (dim, 0, dims)
        search->best_levels[dim] =
            choose(better, search->branch.levels[dim], search->best_levels[dim]);
    FOR (dim, 0, dims - PARTS) {
        const ivec open = search->branch.next_cost[dim] < bound;
        depth = deepest_open(depth, dim, open);
        pruned = vmin(void_where(open, search->branch.next_cost[dim]), pruned);
    }
    turn_at(&search->branch, depth);
    search->min_pruned = pruned;
}

INLINE void start_pass(lane_search* search, ivec lanes, vec best_cost)
{
    const vec none = splat(INFINITY);
    search->branch.turn = choose(lanes, splat(turn_to_start), search->branch.turn);
    search->best_cost = choose(lanes, best_cost, search->best_cost);
    search->second_cost = choose(lanes, none, search->second_cost);
    search->min_pruned = choose(lanes, none, search->min_pruned);
}

/* As grow_sphere() in precise/closest_point.c. Returns the lanes that start again. */
INLINE unsigned grow_empty_spheres(const lane_context* context, lane_search* search,
                                   unsigned ended)
{
    const vec enough = with_rounding_error(&search->pool.target, search->best_cost);
    const unsigned empty = ended & mask_bits(search->min_pruned < enough);
    if (!empty)
        return 0;
    const ivec lanes = mask_of_bits(empty);
    const vec grown = search->min_pruned * (float)context->plan->radius_growth;
    search->radius = choose(lanes, grown, search->radius);
    /* The best leaf will be met again, and must not then count as its own rival. */
    start_pass(search, lanes, 1.001F * enough);
    return empty;
}

static void back_up_lane(const lane_context* context, const lane_search* search, unsigned lane)
{
    const lane_tree* tree = &search->pool.tree;
    int levels[MAX_SHAPE_DIMS];
    for (int dim = 0; dim < shape_of(context).dims; dim++)
        levels[given_dim(tree, dim, lane)] =
            (int)(search->best_levels[dim][lane] + tree->edge[OF_LAYER(dim / PARTS)][lane]);
    precise_back_up(context->precise, context->job, search->pool.index[lane], levels);
}

/* Hands over the results of the `ended` lanes. Double precision takes those in doubt. */
INLINE void finish_lanes(const lane_context* context, lane_search* search, unsigned ended)
{
    lane_pool* pool = &search->pool;
    const lane_shape shape = shape_of(context);
    unsigned settled =
        ended &
        ~mask_bits(search->second_cost < with_rounding_error(&pool->target, search->best_cost));
    unsigned unexplained = 0;
    if (has_zero_spheres(context)) {
        settled = labels_stand(context, &pool->tree, &pool->target, search->best_levels,
                               search->best_cost, settled);
        unexplained = unexplained_lanes(&pool->target, search->best_cost);
    }
    /* A lane's layers are in an order of its own, so only a common grid has labels here. */
    const bool has_labels = !layers_need_sorting(context);
    ivec indices[MAX_SHAPE_DIMS];
    FOR (i, 0, has_labels ? shape.layers : shape.dims)
        indices[i] =
            has_labels ? labels_in_lanes(context, search->best_levels, i, false)
                       : to_int(search->best_levels[i] + pool->tree.edge[OF_LAYER(i / PARTS)]);
    FOR_EACH_LANE (lane, settled) {
        int32_t* labels = job_labels(context->job, pool->index[lane]);
        int levels[MAX_SHAPE_DIMS];
        FOR (k, 0, has_labels ? shape.layers : 0)
            labels[(int)pool->tree.source[k][lane]] = indices[k][lane];
        FOR (dim, 0, has_labels ? 0 : shape.dims)
            levels[given_dim(&pool->tree, dim, lane)] = indices[dim][lane];
        if (!has_labels)
            labels_of_levels(context->plan->scheme, levels, labels);
        job_report(context->job, pool->index[lane], search->branch.nodes[lane],
                   MIMODET_FINISHED);
        job_report_unexplained(context->job, pool->index[lane], unexplained >> lane & 1);
    }
    FOR_EACH_LANE (lane, ended & ~settled)
        precise_detect(context->precise, context->job, pool->index[lane]);
}

/* Dives until the `wanted` number of lanes has ended, or one of them must stop. */
static __attribute__((noinline)) void
search_until_lanes_end(const lane_context* context, lane_search* restrict search, int wanted)
{
    const lane_shape shape = shape_of(context);
    lane_pool* pool = &search->pool;
    const unsigned busy = pool->busy;
    unsigned ended = 0;
    unsigned stopped = 0;
    while (!(ended | stopped)) {
        int dives = 0;
        do {
            accept_leaf(shape.dims, search, reach_leaf(shape.layers, search));
            ended = busy & ended_lanes(&search->branch);
            stopped = lanes_to_stop(context, pool, search->branch.nodes, search->best_cost);
        } while (!stopped && count_lanes(ended) < wanted && ++dives < DIVES_A_CHECK);
        if (interrupted_after(context->precise, dives * shape.dims))
            stopped = busy;
        ended &= ~stopped;
        ended &= ~grow_empty_spheres(context, search, ended);
    }
    finish_lanes(context, search, ended);
    FOR_EACH_LANE (lane, hand_over(context, pool, search->branch.nodes, stopped))
        back_up_lane(context, search, lane);
    pool->busy &= ~(ended | stopped);
    keep_only(&search->branch, pool->busy);
}

static __attribute__((noinline)) void
search_later(const lane_context* context, lane_search* restrict search,
             const lane_channel* channel, const observation* seen, const lane_target* target,
             vec cheapest_sibling, unsigned waiting)
{
    const detector_plan* plan = context->plan;
    const vec radius = vmax(cheapest_sibling * (float)plan->radius_growth,
                            (float)plan->start_radius * target->noise_var);
    /* Silence has the grid's symmetry, so one quadrant of the first symbol is enough. */
    const vec root_floor = choose(seen->silent, splat(0.5F), -channel->tree.edge[0]);
    while (waiting) {
        if (search->pool.busy == ALL_LANES)
            search_until_lanes_end(context, search, LANES_A_REFILL);
        const lane_move move =
            refill(context, &search->pool, seen->group, channel, target, waiting);
        move_lanes(&move, &search->radius, &radius, 1);
        move_lanes(&move, &search->root_floor, &root_floor, 1);
        search->branch.nodes &= ~move.mask;
        start_pass(search, move.mask, splat(INFINITY));
        waiting &= ~move.taken;
    }
}

INLINE void finish_searches(const lane_context* context, lane_search* search)
{
    while (search->pool.busy)
        search_until_lanes_end(context, search, 1);
}

/* `ml` and `zsd`. */
static void labels_by_search(const lane_context* context, const lane_channel* channel,
                             lane_group group, lane_search* search)
{
    const lane_shape shape = shape_of(context);
    observation seen;
    lane_target target;
    babai_point babai;
    observe_inline(context, channel, group, &seen);
    aim_search(context, channel, &seen, &target);
    /* In silence a rival must be surely better to matter, which prunes its many ties. */
    target.tolerance = choose(seen.silent, splat(-2 * rounding_bound), target.tolerance);
    target.margin = choose(seen.silent, splat(0), target.margin);
    find_babai_point(context, channel, target.centres, &babai);
    /* Every sibling of the Babai point already costs more than its leaf, so the leaf is ML. */
    ivec is_best = babai.cheapest_sibling >= with_rounding_error(&target, babai.cost);
    /* Alamouti's layers are orthogonal, so only a tie could be in doubt. */
    if (context->plan->scheme->code.kind == CODE_ALAMOUTI && shape.channels == 1)
        is_best |= seen.silent;
    const unsigned proved = seen.usable & mask_bits(is_best);
    unsigned settled = proved;
    if (has_zero_spheres(context)) {
        settled =
            labels_stand(context, &channel->tree, &target, babai.levels, babai.cost, proved);
        report_unexplained(context, group, &target, babai.cost, settled);
    }
    to_given_order(&channel->order, shape.layers, PARTS, babai.levels);
    store_labels(context, group, babai.levels);
    report_finished(context, group, shape.dims);
    const unsigned skipped = skip_silence(context, &seen, seen.usable & ~proved);
    const unsigned waiting = seen.usable & ~proved & ~skipped;
    settle_precisely(context, group, settled | skipped | waiting);
    if (waiting)
        search_later(context, search, channel, &seen, &target, babai.cheapest_sibling, waiting);
}
