/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The labels of `ml` and `zsd`, by a Schnorr-Euchner search for each codeword whose Babai point
 * was not proved. A leaf s has the cost of precise/tree.h, the sum over its layers of
 *
 *     weight |s - centre|^2 + regulariser (edge^2 - |s|^2),
 *
 * with levels that count from the middle. Nodes are pruned at `best_cost` or at the `radius`,
 * which grows from `min_pruned` while the sphere is empty. If `second_cost` is within rounding
 * of the best, double precision decides.
 *
 * If zsd's box lacks the ML point, that point is stored, and a second set of lanes searches
 * the box. Its best leaf there replaces the ML point if the noise explains it. */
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

typedef struct {
    lane_search grids, boxes;
} label_searches;

/* Only the best levels of the last layer can win. Its siblings count only
 * as rivals of the best leaf. Returns the cost of the leaf. */
INLINE vec slice_last_layer(lane_search* search, const lane_cuts* cuts, int k, entry centre,
                            vec cost, vec bound)
{
    const lane_tree* tree = &search->pool.tree;
    const vec edge = tree->edge[OF_LAYER(k)];
    vec offset = {0};
    FOR (p, 0, PARTS) {
        const vec vertex = centre.part[p] * tree->unbias[k];
        const level_range range = range_of(cuts, k * PARTS + p, edge);
        const vec level = search->branch.levels[k * PARTS + p] =
            nearest_within(vertex, range.floor, range.ceiling);
        offset = vmax(vabs(vclamp(vertex, range.floor, range.ceiling) - level), offset);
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
INLINE vec reach_leaf(int n, const lane_cuts* cuts, lane_search* search)
{
    const vec bound =
        choose(search->best_cost < INFINITY, pruning_bound(search), splat(INFINITY));
    entry centre;
    const vec cost = dive(&search->branch, &search->pool.tree, search->pool.target.centres, n,
                          search->root_floor, cuts, bound, &centre);
    return slice_last_layer(search, cuts, n - 1, centre, cost, bound);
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
    const vec grown = search->min_pruned * (real)context->plan->radius_growth;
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

/* Writes the labels of these lanes' best leaves. */
INLINE void store_best_leaves(const lane_context* context, const lane_search* search,
                              unsigned lanes)
{
    const lane_pool* pool = &search->pool;
    const lane_shape shape = shape_of(context);
    /* A lane's layers are in an order of its own, so only a common grid has labels here. */
    const bool has_labels = !layers_need_sorting(context);
    ivec indices[MAX_SHAPE_DIMS];
    FOR (i, 0, has_labels ? shape.layers : shape.dims)
        indices[i] =
            has_labels ? labels_in_lanes(context, search->best_levels, i, false)
                       : to_int(search->best_levels[i] + pool->tree.edge[OF_LAYER(i / PARTS)]);
    FOR_EACH_LANE (lane, lanes) {
        int32_t* labels = job_labels(context->job, pool->index[lane]);
        int levels[MAX_SHAPE_DIMS];
        FOR (k, 0, has_labels ? shape.layers : 0)
            labels[(int)pool->tree.source[k][lane]] = (int32_t)indices[k][lane];
        FOR (dim, 0, has_labels ? 0 : shape.dims)
            levels[given_dim(&pool->tree, dim, lane)] = (int)indices[dim][lane];
        if (!has_labels)
            labels_of_levels(context->plan->scheme, levels, labels);
    }
}

/* Dives until the `wanted` number of lanes has ended, or one of them must stop. Returns those
 * that have ended, which the caller must empty. */
INLINE unsigned dive_until_lanes_end(const lane_context* context, lane_search* restrict search,
                                     bool is_in_boxes, int wanted)
{
    const lane_shape shape = shape_of(context);
    lane_pool* pool = &search->pool;
    const unsigned busy = pool->busy;
    unsigned ended = 0;
    unsigned stopped = 0;
    while (!(ended | stopped)) {
        int dives = 0;
        do {
            accept_leaf(shape.dims, search,
                        reach_leaf(shape.layers, is_in_boxes ? &pool->cuts : NULL, search));
            ended = busy & ended_lanes(&search->branch);
            stopped = lanes_to_stop(context, pool, search->branch.nodes, search->best_cost);
        } while (!stopped && count_lanes(ended) < wanted && ++dives < DIVES_A_CHECK);
        if (interrupted_after(context->precise, dives * shape.dims))
            stopped = busy;
        ended &= ~stopped;
        if (!is_in_boxes)
            ended &= ~grow_empty_spheres(context, search, ended);
    }
    FOR_EACH_LANE (lane, hand_over(context, pool, search->branch.nodes, stopped))
        back_up_lane(context, search, lane);
    pool->busy &= ~stopped;
    return ended;
}

/* The lanes whose best leaf has no rival within rounding. */
INLINE unsigned unrivalled_lanes(const lane_search* search)
{
    return ~mask_bits(search->second_cost <
                      with_rounding_error(&search->pool.target, search->best_cost));
}

static __attribute__((noinline)) void search_boxes(const lane_context* context,
                                                   lane_search* restrict search, int wanted)
{
    lane_pool* pool = &search->pool;
    const unsigned ended = dive_until_lanes_end(context, search, true, wanted);
    const unsigned explained =
        ended & unrivalled_lanes(search) & explained_lanes(&pool->target, search->best_cost);
    const unsigned unexplained = ended & unexplained_lanes(&pool->target, search->best_cost);
    store_best_leaves(context, search, explained);
    report_lanes(context, pool, search->branch.nodes, explained | unexplained, unexplained);
    retry_lanes(context, pool, ended & ~explained & ~unexplained);
    empty_lanes(pool, &search->branch, ended);
}

/* For lanes whose box may lack their ML point. One pass covers all that the noise explains. */
static __attribute__((noinline)) void search_boxes_later(const lane_context* context,
                                                         label_searches* searches,
                                                         const lane_spheres* spheres,
                                                         unsigned lanes)
{
    const lane_search* from = &searches->grids;
    const lane_target* target = &from->pool.target;
    lane_search* search = &searches->boxes;
    lane_cuts cuts;
    unsigned waiting = cut_to_box(context, &from->pool.tree, target, spheres, lanes, &cuts);
    const vec radius = 1.001F * with_rounding_error(target, target->explained_cost);
    retry_lanes(context, &from->pool, lanes & ~waiting);
    while (waiting) {
        if (search->pool.busy == ALL_LANES)
            search_boxes(context, search, LANES_A_REFILL);
        const lane_move move =
            move_to_boxes(context, &from->pool, &cuts, waiting, &search->pool);
        move_lanes(&move, &search->radius, &radius, 1);
        move_lanes(&move, &search->root_floor, &from->root_floor, 1);
        move_counts(&move, &search->branch.nodes, from->branch.nodes);
        start_pass(search, move.mask, splat(INFINITY));
        waiting &= ~move.taken;
    }
}

/* Hands over the results of the lanes that end. Double precision takes those in doubt. */
static __attribute__((noinline)) void
search_grids(const lane_context* context, label_searches* restrict searches, int wanted)
{
    lane_search* search = &searches->grids;
    lane_pool* pool = &search->pool;
    const unsigned ended = dive_until_lanes_end(context, search, false, wanted);
    const unsigned found = ended & unrivalled_lanes(search);
    unsigned settled = found, unexplained = 0;
    store_best_leaves(context, search, found);
    if (has_zero_spheres(context)) {
        lane_spheres spheres;
        unexplained = unexplained_lanes(&pool->target, search->best_cost);
        settled = labels_stand(context, &pool->tree, &pool->target, search->best_levels,
                               search->best_cost, found, &spheres);
        if (settled != found)
            search_boxes_later(context, searches, &spheres, found & ~settled);
    }
    report_lanes(context, pool, search->branch.nodes, settled, unexplained);
    retry_lanes(context, pool, ended & ~found);
    empty_lanes(pool, &search->branch, ended);
}

static __attribute__((noinline)) void
search_later(const lane_context* context, label_searches* restrict searches,
             const lane_channel* channel, const observation* seen, const lane_target* target,
             vec cheapest_sibling, unsigned waiting)
{
    const detector_plan* plan = context->plan;
    lane_search* search = &searches->grids;
    const vec radius = vmax(cheapest_sibling * (real)plan->radius_growth,
                            (real)plan->start_radius * target->noise_var);
    /* Silence has the grid's symmetry, so one quadrant of the first symbol is enough. */
    const vec root_floor = choose(seen->silent, splat(0.5F), -channel->tree.edge[0]);
    while (waiting) {
        if (search->pool.busy == ALL_LANES)
            search_grids(context, searches, LANES_A_REFILL);
        const lane_move move =
            refill(context, &search->pool, seen->group, channel, target, waiting);
        move_lanes(&move, &search->radius, &radius, 1);
        move_lanes(&move, &search->root_floor, &root_floor, 1);
        search->branch.nodes &= ~move.mask;
        start_pass(search, move.mask, splat(INFINITY));
        waiting &= ~move.taken;
    }
}

INLINE void finish_searches(const lane_context* context, label_searches* searches)
{
    while (searches->grids.pool.busy)
        search_grids(context, searches, 1);
    while (searches->boxes.pool.busy)
        search_boxes(context, &searches->boxes, 1);
}

/* `ml` and `zsd`. */
static void labels_by_search(const lane_context* context, const lane_channel* channel,
                             lane_group group, label_searches* searches)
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
        lane_spheres spheres;
        settled = labels_stand(context, &channel->tree, &target, babai.levels, babai.cost,
                               proved, &spheres);
        report_unexplained(context, group, &target, babai.cost, settled);
    }
    to_given_order(&channel->order, shape.layers, PARTS, babai.levels);
    store_labels(context, group, babai.levels);
    report_finished(context, group, shape.dims);
    const unsigned skipped = skip_silence(context, &seen, seen.usable & ~proved);
    const unsigned waiting = seen.usable & ~settled & ~skipped;
    settle_precisely(context, group, settled | skipped | waiting);
    if (waiting)
        search_later(context, searches, channel, &seen, &target, babai.cheapest_sibling,
                     waiting);
}
