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

#include "lanes/grid/branch.h"
#include "lanes/grid/demap.h"
#include "lanes/grid/lord_lists.h"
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
    /* For the codewords that are about to enter. */
    axis_metrics start;
    hermitian inverse;
    lord_workspace lord;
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
    const float largest = context->tables->largest_edges[0];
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

/* One dive, its leaves, and the next turning point. */
INLINE void advance(const lane_context* context, lane_soft_search* search, int bits)
{
    const lane_shape shape = shape_of(context);
    const lane_target* target = &search->pool.target;
    const int last = shape.dims - PARTS;
    const vec clip = context->tables->llr_clip * target->noise_var;
    axis_metrics* metrics = &search->metrics;
    lane_branch* branch = &search->branch;
    gray_fold folds[PARTS];
    entry centre;
    vec cost = dive(branch, &search->pool.tree, target->centres, shape.layers,
                    -edge_in_search(context, search, 0), metrics->best + clip, &centre);
    cost = slice_last_layer_softly(context, search, centre, cost, metrics->best + clip, folds);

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
                counter = min_where_bit(cost + fold_once(&folds[dim % PARTS]), counter,
                                        ~flipped, mask);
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

/* One lane's LLRs, by dimension in sorted order, go to their bit positions. */
INLINE void store_lane_llrs(const lane_context* context, const lane_pool* pool, const vec* llrs,
                            unsigned lane)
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
                places->signs[highest - bit] * llrs[dim * bits + bit][lane];
    }
}

/* A search that was cut short never claims the full clip. */
static __attribute__((noinline)) void finish_soft_lanes(const lane_context* context,
                                                        lane_soft_search* search,
                                                        unsigned ended, unsigned spent)
{
    const lane_pool* pool = &search->pool;
    const axis_metrics* metrics = &search->metrics;
    const int dims = shape_of(context).dims;
    const int bits = context->plan->scheme->grid.axes[0].bits;
    const vec inverse_noise = 1 / pool->target.noise_var;
    vec* llrs = context->scratch->llrs;
    for (int dim = 0; dim < dims; dim++)
        llrs_of_counters(metrics->counters + dim * bits, (ivec)metrics->labels[dim], bits,
                         metrics->best, inverse_noise, llrs + dim * bits);
    const vec error =
        (with_rounding_error(&pool->target, metrics->best) - metrics->best) * inverse_noise;
    unsigned settled =
        ended & mask_bits(clip_llrs(context, error, pool->target.tolerance, dims * bits, llrs));
    const vec maximum =
        context->tables->llr_clip * choose(mask_of_bits(spent), splat(0.5F), splat(1));
    for (int bit = 0; spent && bit < dims * bits; bit++)
        llrs[bit] = vclamp(llrs[bit], -maximum, maximum);
    unsigned unexplained = 0;
    if (has_zero_spheres(context)) {
        settled = llrs_stand(context, &pool->tree, &pool->target, metrics->best, settled);
        unexplained = unexplained_lanes(&pool->target, metrics->best);
    }
    FOR_EACH_LANE (lane, settled | spent) {
        const bool finished = settled >> lane & 1;
        store_lane_llrs(context, pool, llrs, lane);
        job_report(context->job, pool->index[lane],
                   finished ? search->branch.nodes[lane] : context->plan->max_nodes,
                   finished ? MIMODET_FINISHED : MIMODET_BUDGET_HIT);
        job_report_unexplained(context->job, pool->index[lane], unexplained >> lane & 1);
    }
    FOR_EACH_LANE (lane, ended & ~settled)
        precise_detect(context->precise, context->job, pool->index[lane]);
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
        (search->metrics.best > 2 * (float)context->plan->start_radius * target->noise_var);
    return mask_bits((astray & (nodes > 8 * SHORT_SEARCH)) | (nodes > lane_budget(context)));
}

static __attribute__((noinline)) void
search_llrs_until_lanes_end(const lane_context* context, lane_soft_search* restrict search,
                            int wanted)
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
            if (IS_UNROLLED && bits == 2)
                advance(context, search, 2);
            else if (IS_UNROLLED && bits == 3)
                advance(context, search, 3);
            else
                advance(context, search, bits);
            ended = busy & ended_lanes(&search->branch);
            stopped = busy & soft_lanes_to_stop(context, search);
        } while (!stopped && count_lanes(ended) < wanted && ++dives < DIVES_A_CHECK);
        if (interrupted_after(context->precise, dives * shape_of(context).dims))
            stopped = busy;
        ended &= ~stopped;
    }
    finish_soft_lanes(context, search, ended,
                      hand_over(context, pool, search->branch.nodes, stopped));
    pool->busy &= ~(ended | stopped);
    keep_only(&search->branch, pool->busy);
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
search_llrs_later(const lane_context* context, lane_soft_search* restrict search,
                  const lane_channel* channel, const observation* seen,
                  const lane_target* target, unsigned waiting)
{
    const lane_shape shape = shape_of(context);
    const int bits = context->plan->scheme->grid.axes[0].bits;
    lord_model* model = &search->lord.model;
    const axis_metrics* start = &search->start;
    vec regularisers[LAYER_VALUES];
    memcpy(regularisers, channel->tree.regulariser,
           (OF_LAYER(shape.layers - 1) + 1) * sizeof(vec));
    if (layers_need_sorting(context))
        to_given_order(&channel->order, shape.layers, 1, regularisers);
    invert(&channel->factors, shape.layers, &search->inverse);
    model->inverse = &search->inverse;
    model->trees = NULL;
    model->narrow_roots = 0;
    /* A wider window would save less than it costs, unless its lists may be all there is. */
    model->window = context->plan->max_nodes < LONG_SEARCH ? context->plan->lord_window : 2;
    centre_model(context, &channel->factors, regularisers, seen->projection, model);
    list_without_priors(context, true, &search->lord);
    sort_metrics(context, channel, &search->lord.metrics, &search->start);
    while (waiting) {
        if (search->pool.busy == ALL_LANES)
            search_llrs_until_lanes_end(context, search, LANES_A_SOFT_REFILL);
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

INLINE void finish_soft_searches(const lane_context* context, lane_soft_search* search)
{
    while (search->pool.busy)
        search_llrs_until_lanes_end(context, search, 1);
}
