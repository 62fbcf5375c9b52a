/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The pool of codewords that a search is working on: how they enter its free lanes, and when
 * one must leave before its end. */
#pragma once

#include "lanes/grid/zero_spheres.h"
#include "precise/search.h"

enum {
    ALL_LANES = (1 << LANES) - 1,
    /* Lanes that end wait for this many, so that they are emptied and filled together. */
    LANES_A_REFILL = (LANES + 3) / 4,
    LANES_A_SOFT_REFILL = (LANES + 7) / 8,
    DIVES_A_CHECK = 1024,    /* for an interruption */
    MAX_LANE_NODES = 1 << 30 /* keeps the counts inside their lanes */
};

typedef struct {
    unsigned taken, filled;
    ivec mask;   /* of the filled lanes */
    ivec source; /* the lane that each of those takes */
} lane_move;

/* The codewords of a search. */
typedef struct {
    lane_tree tree;
    lane_target target;
    vec misled_cost; /* a leaf below it shows that the regulariser is far too large */
    unsigned busy;
    lane_cuts cuts; /* only in the pool that searches zsd's boxes */
    size_t index[LANES];
} lane_pool;

INLINE void move_lanes(const lane_move* move, vec* restrict to, const vec* restrict from,
                       int count)
{
#ifdef CAN_PERMUTE
    FOR (i, 0, count)
        to[i] = choose(move->mask, permute(from[i], move->source), to[i]);
#else
    FOR_EACH_LANE (lane, move->filled)
        FOR (i, 0, count)
            to[i][lane] = from[i][move->source[lane]];
#endif
}

INLINE void move_entries(const lane_move* move, entry* restrict to, const entry* restrict from,
                         int count)
{
#ifdef CAN_PERMUTE
    FOR (i, 0, count)
        move_lanes(move, to[i].part, from[i].part, PARTS);
#else
    FOR_EACH_LANE (lane, move->filled)
        FOR (dim, 0, count * PARTS)
            DIM(to, dim)[lane] = DIM(from, dim)[move->source[lane]];
#endif
}

INLINE void move_counts(const lane_move* move, ivec* to, ivec from)
{
    FOR_EACH_LANE (lane, move->filled)
        (*to)[lane] = from[move->source[lane]];
}

/* Takes as many of the `waiting` lanes as there is room for, but not their indices. */
INLINE lane_move take_lanes(const lane_context* context, lane_pool* pool, const lane_tree* tree,
                            const lane_target* target, unsigned waiting)
{
    const int n = shape_of(context).layers;
    lane_move move = {0};
    for (unsigned free = ALL_LANES & ~pool->busy; free && waiting;
         free &= free - 1, waiting &= waiting - 1) {
        const int to = __builtin_ctz(free);
        const int from = __builtin_ctz(waiting);
        move.source |= (lane_numbers() == to) & from;
        move.taken |= 1U << from;
        move.filled |= 1U << to;
    }
    move.mask = mask_of_bits(move.filled);
    pool->busy |= move.filled;

    lane_tree* own = &pool->tree;
    move_lanes(&move, own->steps.diagonal, tree->steps.diagonal, n);
    move_entries(&move, own->steps.lower, tree->steps.lower, below(n, 0));
    move_lanes(&move, own->unbias, tree->unbias, n);
    move_lanes(&move, own->source, tree->source, n);
    move_lanes(&move, own->regulariser, tree->regulariser, OF_LAYER(n - 1) + 1);
    move_lanes(&move, own->edge, tree->edge, OF_LAYER(n - 1) + 1);
    move_entries(&move, pool->target.centres, target->centres, n);
    move_lanes(&move, &pool->target.tolerance, &target->tolerance, 1);
    move_lanes(&move, &pool->target.margin, &target->margin, 1);
    move_lanes(&move, &pool->target.noise_var, &target->noise_var, 1);
    if (has_zero_spheres(context)) {
        move_lanes(&move, &pool->target.signal, &target->signal, 1);
        move_lanes(&move, &pool->target.mmse_offset, &target->mmse_offset, 1);
        move_lanes(&move, &pool->target.explained_cost, &target->explained_cost, 1);
        move_lanes(&move, &pool->target.residual_error, &target->residual_error, 1);
    }
    return move;
}

/* From a group. */
INLINE lane_move refill(const lane_context* context, lane_pool* pool, lane_group group,
                        const lane_channel* channel, const lane_target* target,
                        unsigned waiting)
{
    const lane_move move = take_lanes(context, pool, &channel->tree, target, waiting);
    FOR_EACH_LANE (lane, move.filled)
        pool->index[lane] = group.first + move.source[lane];
    const vec floor = channel->column_energy * context->tables->min_regulariser;
    const vec misled_cost = choose(
        floor > 2 * context->tables->tree_regularisers[0] * target->noise_var, splat(INFINITY),
        (real)context->plan->residual_floor * target->noise_var + channel->corner -
            target->unfitted);
    move_lanes(&move, &pool->misled_cost, &misled_cost, 1);
    return move;
}

/* From the pool in which they found the ML point, to the one for boxes. */
static __attribute__((noinline)) lane_move
move_to_boxes(const lane_context* context, const lane_pool* restrict from,
              const lane_cuts* cuts, unsigned waiting, lane_pool* restrict to)
{
    const lane_move move = take_lanes(context, to, &from->tree, &from->target, waiting);
    FOR_EACH_LANE (lane, move.filled)
        to->index[lane] = from->index[move.source[lane]];
    move_lanes(&move, &to->misled_cost, &from->misled_cost, 1);
    move_lanes(&move, to->cuts.low, cuts->low, shape_of(context).dims);
    move_lanes(&move, to->cuts.high, cuts->high, shape_of(context).dims);
    return move;
}

INLINE void report_lanes(const lane_context* context, const lane_pool* pool, ivec nodes,
                         unsigned lanes, unsigned unexplained)
{
    FOR_EACH_LANE (lane, lanes) {
        job_report(context->job, pool->index[lane], nodes[lane], MIMODET_FINISHED);
        job_report_unexplained(context->job, pool->index[lane], unexplained >> lane & 1);
    }
}

INLINE void retry_lanes(const lane_context* context, const lane_pool* pool, unsigned lanes)
{
    FOR_EACH_LANE (lane, lanes)
        try_more_precisely(context, pool->index[lane]);
}

INLINE int given_dim(const lane_tree* tree, int dim, unsigned lane)
{
    return (int)tree->source[dim / PARTS][lane] * PARTS + dim % PARTS;
}

INLINE int32_t lane_budget(const lane_context* context)
{
    return (int32_t)min_size(context->plan->max_nodes, MAX_LANE_NODES);
}

INLINE bool any_is_long(const lane_context* context, ivec nodes)
{
    return mask_bits(nodes > (int32_t)min_size(lane_budget(context), 8 * SHORT_SEARCH));
}

/* Those past the budget, and long searches whose regulariser is too large to prune well. */
INLINE unsigned lanes_to_stop(const lane_context* context, const lane_pool* pool, ivec nodes,
                              vec best_cost)
{
    const lane_target* target = &pool->target;
    if (!any_is_long(context, nodes))
        return 0;
    /* Beyond this the noise was not too high, but too low. */
    const vec plausible =
        pool->misled_cost + 2 * (real)context->plan->start_radius * target->noise_var;
    const ivec misled = ((nodes > 8 * SHORT_SEARCH) & (best_cost < pool->misled_cost)) |
                        ((nodes > 2 * LONG_SEARCH) & (best_cost < plausible));
    return pool->busy & mask_bits(misled | (nodes > lane_budget(context)));
}

/* Passes the `stopped` lanes on: to the doubles if the floor of the regulariser misled them,
 * and else to the plain path, which can choose any. Returns those that it left since they used
 * up the budget. */
INLINE unsigned hand_over(const lane_context* context, const lane_pool* pool, ivec nodes,
                          unsigned stopped)
{
    const unsigned spent = context->plan->max_nodes > MAX_LANE_NODES
                               ? 0
                               : stopped & mask_bits(nodes > lane_budget(context));
    FOR_EACH_LANE (lane, stopped & ~spent) {
        if (pool->misled_cost[lane] == INFINITY)
            try_more_precisely(context, pool->index[lane]);
        else
            precise_detect(context->precise, context->job, pool->index[lane]);
    }
    return spent;
}

/* The `lanes` leave the pool. */
INLINE void empty_lanes(lane_pool* pool, lane_branch* branch, unsigned lanes)
{
    pool->busy &= ~lanes;
    keep_only(branch, pool->busy);
}

/* Returns those of `lanes` that are silent and get no search, and reports them. */
INLINE unsigned skip_silence(const lane_context* context, const observation* seen,
                             unsigned lanes)
{
    const unsigned skipped =
        context->plan->searches_silence ? 0 : lanes & mask_bits(seen->silent);
    FOR_EACH_LANE (lane, skipped)
        job_report(context->job, seen->group.first + lane, shape_of(context).dims,
                   MIMODET_BUDGET_HIT);
    return skipped;
}
