/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Takes codewords into the lanes of single_tree_search.h, and their LLRs out. If zsd's box may
 * lack a counter-hypothesis, a second set of lanes searches the box, as for labels in search.h.
 */
#pragma once

#include "lanes/grid/lord_lists.h"
#include "lanes/grid/single_tree_search.h"

typedef struct {
    lane_soft_search grids, boxes;
    /* For the codewords that are about to enter. */
    axis_metrics start;
    hermitian inverse;
    lord_workspace lord;
} llr_searches;

/* One lane's LLRs, by dimension in sorted order, go to their bit positions. */
INLINE void store_llrs_of_lane(const lane_context* context, const lane_pool* pool,
                               const vec* llrs, unsigned lane)
{
    const int bits = context->plan->scheme->grid.axes[0].bits;
    const int axes = shape_of(context).two_axes ? 2 : 1;
    float* out = job_llrs(context->job, pool->index[lane]);
    FOR (dim, 0, shape_of(context).dims) {
        const unsigned given = given_dim(&pool->tree, dim, lane);
        float* symbol = out + given / axes * axes * bits;
        const llr_places* places = &context->tables->places[LAYERS_DIFFER ? given / axes : 0];
        const int highest = (int)((PARTS == 2 ? (unsigned)dim : given) % axes + 1) * bits - 1;
        for (int bit = 0; bit < bits; bit++)
            symbol[places->positions[highest - bit]] =
                (float)(places->signs[highest - bit] * llrs[dim * bits + bit][lane]);
    }
}

static __attribute__((noinline)) void store_lane_llrs(const lane_context* context,
                                                      const lane_pool* pool, unsigned lanes)
{
    FOR_EACH_LANE (lane, lanes)
        store_llrs_of_lane(context, pool, context->scratch->llrs, lane);
}

/* A soft search is long by nature. It gains from double precision only if its regulariser is at
 * the floor, or if `lord` came nowhere near the ML point. */
INLINE unsigned soft_lanes_to_stop(const lane_context* context, const lane_soft_search* search)
{
    const lane_target* target = &search->pool.target;
    const ivec nodes = search->branch.nodes;
    if (!any_is_long(context, nodes))
        return 0;
    const ivec astray =
        (search->pool.misled_cost == INFINITY) |
        (search->metrics.best > 2 * (real)context->plan->start_radius * target->noise_var);
    return mask_bits((astray & (nodes > 8 * SHORT_SEARCH)) | (nodes > lane_budget(context)));
}

/* Fills the scratch's `llrs`, by dimension in sorted order. Returns the accurate lanes. A
 * search that was cut short, in the `spent` lanes, never claims the full clip. */
static __attribute__((noinline)) unsigned
find_llrs(const lane_context* context, const lane_soft_search* search, unsigned spent)
{
    const lane_target* target = &search->pool.target;
    const axis_metrics* metrics = &search->metrics;
    const int dims = shape_of(context).dims;
    const int bits = context->plan->scheme->grid.axes[0].bits;
    const vec inverse_noise = 1 / target->noise_var;
    vec* llrs = context->scratch->llrs;
    for (int dim = 0; dim < dims; dim++)
        llrs_of_counters(metrics->counters + dim * bits, (ivec)metrics->labels[dim], bits,
                         metrics->best, inverse_noise, llrs + dim * bits);
    const vec error =
        (with_rounding_error(target, metrics->best) - metrics->best) * inverse_noise;
    const ivec accurate = clip_llrs(context, error, target->tolerance, dims * bits, llrs);
    const vec maximum =
        context->tables->llr_clip * choose(mask_of_bits(spent), splat(0.5F), splat(1));
    for (int bit = 0; spent && bit < dims * bits; bit++)
        llrs[bit] = vclamp(llrs[bit], -maximum, maximum);
    return mask_bits(accurate);
}

/* As dive_until_lanes_end() in search.h. It ends with find_llrs(), which gives `accurate`. */
INLINE unsigned advance_until_lanes_end(const lane_context* context,
                                        lane_soft_search* restrict search, bool is_in_boxes,
                                        int wanted, unsigned* accurate)
{
    lane_pool* pool = &search->pool;
    const int bits = context->plan->scheme->grid.axes[0].bits;
    const unsigned busy = pool->busy;
    unsigned ended = 0;
    unsigned stopped = 0;
    while (!(ended | stopped)) {
        int dives = 0;
        do {
            /* Constant sizes unroll the common constellations. */
            if (IS_UNROLLED && !is_in_boxes && bits == 2)
                advance(context, search, 2, false);
            else if (IS_UNROLLED && !is_in_boxes && bits == 3)
                advance(context, search, 3, false);
            else
                advance(context, search, bits, is_in_boxes);
            ended = busy & ended_lanes(&search->branch);
            stopped = busy & soft_lanes_to_stop(context, search);
        } while (!stopped && count_lanes(ended) < wanted && ++dives < DIVES_A_CHECK);
        if (interrupted_after(context->precise, dives * shape_of(context).dims))
            stopped = busy;
        ended &= ~stopped;
    }
    const unsigned spent = hand_over(context, pool, search->branch.nodes, stopped);
    *accurate = ended & find_llrs(context, search, spent);
    store_lane_llrs(context, pool, spent);
    FOR_EACH_LANE (lane, spent) {
        job_report(context->job, pool->index[lane], context->plan->max_nodes,
                   MIMODET_BUDGET_HIT);
        if (has_zero_spheres(context))
            job_report_unexplained(
                context->job, pool->index[lane],
                unexplained_lanes(&pool->target, search->metrics.best) >> lane & 1);
    }
    pool->busy &= ~stopped;
    return ended;
}

static __attribute__((noinline)) void
search_boxes_softly(const lane_context* context, lane_soft_search* restrict search, int wanted)
{
    lane_pool* pool = &search->pool;
    unsigned accurate;
    const unsigned ended = advance_until_lanes_end(context, search, true, wanted, &accurate);
    const unsigned explained = accurate & explained_lanes(&pool->target, search->metrics.best);
    const unsigned unexplained = ended & unexplained_lanes(&pool->target, search->metrics.best);
    store_lane_llrs(context, pool, explained);
    report_lanes(context, pool, search->branch.nodes, explained | unexplained, unexplained);
    retry_lanes(context, pool, ended & ~explained & ~unexplained);
    empty_lanes(pool, &search->branch, ended);
}

/* For lanes whose box may lack a counter-hypothesis. `lord` knows no box, so they start with
 * none. */
static __attribute__((noinline)) void search_boxes_softly_later(const lane_context* context,
                                                                llr_searches* searches,
                                                                const lane_spheres* spheres,
                                                                unsigned lanes)
{
    const lane_pool* from = &searches->grids.pool;
    lane_soft_search* search = &searches->boxes;
    axis_metrics* metrics = &search->metrics;
    lane_cuts cuts;
    unsigned waiting = cut_to_box(context, &from->tree, &from->target, spheres, lanes, &cuts);
    retry_lanes(context, from, lanes & ~waiting);
    while (waiting) {
        if (search->pool.busy == ALL_LANES)
            search_boxes_softly(context, search, LANES_A_SOFT_REFILL);
        const lane_move move = move_to_boxes(context, from, &cuts, waiting, &search->pool);
        for (int bit = 0; bit < llrs_per_codeword(context->plan->scheme); bit++)
            metrics->counters[bit] = choose(move.mask, splat(INFINITY), metrics->counters[bit]);
        metrics->best = choose(move.mask, splat(INFINITY), metrics->best);
        search->branch.turn = choose(move.mask, splat(turn_to_start), search->branch.turn);
        move_counts(&move, &search->branch.nodes, searches->grids.branch.nodes);
        waiting &= ~move.taken;
    }
}

static __attribute__((noinline)) void
search_grids_softly(const lane_context* context, llr_searches* restrict searches, int wanted)
{
    lane_soft_search* search = &searches->grids;
    lane_pool* pool = &search->pool;
    unsigned accurate;
    const unsigned ended = advance_until_lanes_end(context, search, false, wanted, &accurate);
    unsigned settled = accurate, unexplained = 0;
    store_lane_llrs(context, pool, accurate);
    if (has_zero_spheres(context)) {
        lane_spheres spheres;
        unexplained = unexplained_lanes(&pool->target, search->metrics.best);
        settled = llrs_stand(context, &pool->tree, &pool->target, search->metrics.best,
                             accurate, &spheres);
        if (settled != accurate)
            search_boxes_softly_later(context, searches, &spheres, accurate & ~settled);
    }
    report_lanes(context, pool, search->branch.nodes, settled, unexplained);
    retry_lanes(context, pool, ended & ~accurate);
    empty_lanes(pool, &search->branch, ended);
}

/* By dimension in sorted order, and with the costs of the tree. */
INLINE void sort_metrics(const lane_context* context, const lane_channel* channel,
                         const bit_metrics* listed, axis_metrics* sorted)
{
    const lane_shape shape = shape_of(context);
    const int axes = shape.two_axes ? 2 : 1;
    const int bits = context->plan->scheme->grid.axes[0].bits;
    const vec corner = channel->corner;
    sorted->best = listed->best + corner;
    for (int dim = 0; dim < shape.dims; dim++) {
        sorted->labels[dim] =
            (vec)(listed->labels[dim / axes] >> dim % axes * bits & ((1 << bits) - 1));
        /* A bit that a smaller grid lacks must not keep a node open. */
        const int own_bits = axis_of_dim(context->plan->scheme, dim)->bits;
        for (int bit = 0; bit < bits; bit++)
            sorted->counters[dim * bits + bit] =
                bit < own_bits ? listed->counters[dim * bits + bit] + corner : splat(-INFINITY);
    }
    to_layer_order(&channel->order, shape.layers, PARTS, sorted->labels);
    to_layer_order(&channel->order, shape.layers, PARTS * bits, sorted->counters);
}

static __attribute__((noinline)) void
search_llrs_later(const lane_context* context, llr_searches* restrict searches,
                  const lane_channel* channel, const observation* seen,
                  const lane_target* target, unsigned waiting)
{
    const lane_shape shape = shape_of(context);
    const int bits = context->plan->scheme->grid.axes[0].bits;
    lane_soft_search* search = &searches->grids;
    lord_model* model = &searches->lord.model;
    const axis_metrics* start = &searches->start;
    vec regularisers[LAYER_VALUES];
    memcpy(regularisers, channel->tree.regulariser,
           (OF_LAYER(shape.layers - 1) + 1) * sizeof(vec));
    if (layers_need_sorting(context))
        to_given_order(&channel->order, shape.layers, 1, regularisers);
    invert(&channel->factors, shape.layers, &searches->inverse);
    model->inverse = &searches->inverse;
    model->trees = NULL;
    model->narrow_roots = 0;
    /* A wider window would save less than it costs, unless its lists may be all there is. */
    model->window = context->plan->max_nodes < LONG_SEARCH ? context->plan->lord_window : 2;
    centre_model(context, &channel->factors, regularisers, seen->projection, model);
    list_without_priors(context, true, &searches->lord);
    sort_metrics(context, channel, &searches->lord.metrics, &searches->start);
    while (waiting) {
        if (search->pool.busy == ALL_LANES)
            search_grids_softly(context, searches, LANES_A_SOFT_REFILL);
        const lane_move move =
            refill(context, &search->pool, seen->group, channel, target, waiting);
        move_lanes(&move, &search->metrics.best, &start->best, 1);
        move_lanes(&move, search->metrics.labels, start->labels, shape.dims);
        for (int dim = 0; dim < shape.dims; dim++)
            move_lanes(&move, search->metrics.counters + dim * bits,
                       start->counters + dim * bits, bits);
        search->branch.turn = choose(move.mask, splat(turn_to_start), search->branch.turn);
        search->branch.nodes &= ~move.mask;
        waiting &= ~move.taken;
    }
}

INLINE void finish_soft_searches(const lane_context* context, llr_searches* searches)
{
    while (searches->grids.pool.busy)
        search_grids_softly(context, searches, 1);
    while (searches->boxes.pool.busy)
        search_boxes_softly(context, &searches->boxes, 1);
}
