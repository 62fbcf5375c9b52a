/* SPDX-License-Identifier: GPL-3.0-or-later */
/* `ml` for point lists. The best leaf gives the labels, and a single tree search the LLRs:
 *
 *     LLR = (least cost with the bit 0 - least with the bit 1) / noise_var.
 *
 * A `key` is a cost with its point's label in the lowest bits. All lanes stand at one step of
 * the tree, each at its own next cheapest point, and they go back up when none has one left
 * that matters.
 */
#pragma once

#include "lanes/points/minima.h"

enum {
    MAX_STEPS = MAX_LAYERS / STEP_LAYERS,
    /* In a smaller tree, a second pass would cost more than a first radius saves. */
    MIN_STEPS_WITH_RADIUS = 6
};

typedef struct {
    const lane_tree* tree;
    lane_target target;
    open_step steps[MAX_STEPS];
    vec keys[MAX_STEPS]; /* the last taken; infinity in a lane that has left the step */
    ivec labels[MAX_STEPS];
    entry residuals[MAX_LAYERS];
    ivec nodes;
    ivec stopped; /* at the budget */
    vec best_cost;
    /* For labels. */
    vec best_labels[MAX_STEPS];
    vec second_cost, radius, min_pruned;
    /* For LLRs. A node matters below the larger bound: that of the bits of its step and later
     * ones, and that of the values which its path gave the earlier bits. */
    vec open_bounds[MAX_STEPS], decided_bounds[MAX_STEPS];
    bit_minima minima;
} point_search;

INLINE void enter_step(point_search* search, int k, vec cost, ivec lanes)
{
    search->steps[k] = open_step_at(search->tree, k, search->target.centres,
                                    search->tree->regulariser[k], cost, search->residuals);
    search->keys[k] = choose(lanes, splat(0), splat(INFINITY));
}

/* Of the bits of step k, with the values that `labels` gives them, or with both. */
INLINE vec bound_of_step(const lane_context* context, const point_search* search, int k,
                         bool both)
{
    const int bits = search->tree->points[k]->bits;
    const vec* with_zero = search->minima.with[0] + k * context->plan->scheme->grid.bits;
    const vec* with_one = search->minima.with[1] + k * context->plan->scheme->grid.bits;
    vec bound = {0};
    for (int bit = 0; bit < bits; bit++) {
        const ivec one = (search->labels[k] & 1 << (bits - 1 - bit)) != 0;
        bound = vmax(both ? vmax(with_zero[bit], with_one[bit])
                          : choose(one, with_one[bit], with_zero[bit]),
                     bound);
    }
    return vmin(bound,
                search->best_cost + context->tables->llr_clip * search->target.noise_var);
}

/* The last step's points are all leaves, and are taken at once. */
INLINE void accept_soft_leaves(const lane_context* context, point_search* search, int last,
                               ivec lanes)
{
    const lane_points* points = search->tree->points[last];
    const int first = last * context->plan->scheme->grid.bits;
    vec* costs = context->point_costs;
    cost_points(points, &search->steps[last].cost, NULL, costs);
    for (int bit = 0; bit < points->bits; bit++) {
        vec minima[2];
        fold_highest_bit(costs, points->bits - bit, minima);
        FOR (value, 0, 2) {
            vec* own = &search->minima.with[value][first + bit];
            *own = vmin(void_where(~lanes, minima[value]), *own);
        }
    }
    const vec cost = void_where(~lanes, costs[0]);
    offer_leaf(context, search->tree, search->labels, last, cost, &search->minima);
    search->best_cost = vmin(cost, search->best_cost);
    search->nodes += lanes & 2;
    vec open = {0};
    for (int k = last; k >= 0; k--)
        search->open_bounds[k] = open = choose(
            lanes, vmax(bound_of_step(context, search, k, true), open), search->open_bounds[k]);
    for (int k = 0; k + 1 < last; k++)
        search->decided_bounds[k + 1] = choose(
            lanes, vmax(bound_of_step(context, search, k, false), search->decided_bounds[k]),
            search->decided_bounds[k + 1]);
}

INLINE void accept_hard_leaf(point_search* search, int steps, vec cost)
{
    const ivec better = cost < search->best_cost;
    search->second_cost = vmin(vmax(cost, search->best_cost), search->second_cost);
    search->best_cost = vmin(cost, search->best_cost);
    for (int k = 0; k < steps; k++)
        search->best_labels[k] = choose(better, (vec)search->labels[k], search->best_labels[k]);
}

INLINE vec bound_at(const point_search* search, int k, bool soft)
{
    if (soft)
        return vmax(search->open_bounds[k], search->decided_bounds[k]);
    return choose(search->best_cost < INFINITY,
                  vmin(with_rounding_error(&search->target, search->best_cost), search->radius),
                  splat(INFINITY));
}

INLINE void explore(const lane_context* context, point_search* restrict search, ivec start,
                    bool soft)
{
    const int last = symbol_count(context) - 1;
    const int32_t budget = (int32_t)min_size(context->plan->max_nodes, 1 << 30);
    enter_step(search, 0, splat(0), start);
    if (soft && !last) {
        accept_soft_leaves(context, search, 0, start);
        return;
    }
    for (int k = 0; k >= 0;) {
        const lane_points* points = search->tree->points[k];
        const vec key = next_key(points, &search->steps[k].cost, NULL, search->keys[k]);
        search->stopped |= search->nodes > budget;
        ivec lanes = (floor_of_key(points, key) < bound_at(search, k, soft)) & ~search->stopped;
        search->keys[k] = choose(lanes, key, splat(INFINITY));
        if (!soft)
            search->min_pruned =
                vmin(void_where(lanes, floor_of_key(points, key)), search->min_pruned);
        if (!mask_bits(lanes) ||
            interrupted_after(context->precise, 1 + (1 << points->bits) / 16)) {
            k--;
            continue;
        }
        search->labels[k] = label_of_key(points, key);
        const vec cost = take_point(search->tree, k, &search->steps[k], search->labels[k],
                                    search->residuals);
        if (soft) {
            search->decided_bounds[k + 1] =
                vmax(bound_of_step(context, search, k, false), search->decided_bounds[k]);
            lanes &= cost < bound_at(search, k + 1, true);
            if (!mask_bits(lanes))
                continue;
        }
        search->nodes += lanes & 2;
        if (k == last) {
            accept_hard_leaf(search, last + 1, choose(lanes, cost, splat(INFINITY)));
            continue;
        }
        enter_step(search, k + 1, cost, lanes);
        if (soft && k + 1 == last)
            accept_soft_leaves(context, search, last, lanes);
        else
            k++;
    }
}

/* Returns the lanes with no rival within rounding. The `skipped` ones keep their Babai point.
 */
static __attribute__((noinline)) ivec search_labels(const lane_context* context,
                                                    point_search* restrict search, ivec lanes,
                                                    ivec skipped)
{
    const detector_plan* plan = context->plan;
    const vec radius =
        symbol_count(context) < MIN_STEPS_WITH_RADIUS
            ? splat(INFINITY)
            : (real)(plan->start_radius * plan->radius_growth) * search->target.noise_var;
    search->radius = choose(skipped, splat(0), radius);
    search->second_cost = splat(INFINITY);
    while (mask_bits(lanes) && !context->precise->interrupted) {
        search->min_pruned = splat(INFINITY);
        explore(context, search, lanes, false);
        const vec enough = with_rounding_error(&search->target, search->best_cost);
        lanes &= (search->min_pruned < enough) & ~skipped & ~search->stopped;
        search->radius = search->min_pruned * (real)plan->radius_growth;
        /* The best leaf will be met again, and must not then count as its own rival. */
        search->best_cost = choose(lanes, 1.001F * enough, search->best_cost);
        search->second_cost = choose(lanes, splat(INFINITY), search->second_cost);
    }
    return search->second_cost >= with_rounding_error(&search->target, search->best_cost);
}

/* Returns the lanes whose LLRs rounding does no harm. The `skipped` ones get zeros. */
static __attribute__((noinline)) ivec search_llrs(const lane_context* context,
                                                  const lane_order* order,
                                                  point_search* restrict search, ivec lanes,
                                                  ivec skipped, vec* llrs)
{
    const int stride = context->plan->scheme->grid.bits;
    clear_minima(context, &search->minima);
    for (int k = 0; k < symbol_count(context); k++)
        search->open_bounds[k] = splat(INFINITY);
    search->decided_bounds[0] = splat(0);
    explore(context, search, lanes & ~skipped, true);
    minima_to_given_order(context, order, &search->minima);
    const vec inverse_noise = 1 / search->target.noise_var;
    const vec error =
        (with_rounding_error(&search->target, search->best_cost) - search->best_cost) *
        inverse_noise;
    ivec accurate = splat_int(-1);
    for (int symbol = 0; symbol < symbol_count(context); symbol++) {
        vec* own = llrs + symbol * stride;
        llrs_of_minima(context, &search->minima, symbol, inverse_noise, own);
        accurate &= clip_llrs(context, error, search->target.tolerance,
                              context->tables->points[symbol].bits, own);
        for (int bit = 0; bit < stride; bit++)
            own[bit] = choose(skipped, splat(0), own[bit]);
    }
    return accurate | skipped;
}

static void detect_by_point_search(const lane_context* context, const lane_channel* channel,
                                   lane_group group, point_search* restrict search)
{
    observation seen;
    vec* llrs = context->scratch->llrs;
    observe(context, channel, group, &seen);
    centre_tree(context, channel, &seen, &search->target);
    search->tree = &channel->tree;
    search->nodes = search->stopped = splat_int(0);
    search->best_cost = splat(INFINITY);
    const ivec skipped = context->plan->searches_silence ? splat_int(0) : seen.silent;
    ivec settled = mask_of_bits(seen.usable);
    if (context->job->out.llrs) {
        settled &= search_llrs(context, &channel->order, search, settled, skipped, llrs);
        store_llrs(context, group, llrs);
    } else {
        /* The rivals of silence are exact ties, and either is right. */
        settled &= search_labels(context, search, settled, skipped) | seen.silent;
        store_step_labels(context, group, &channel->order, search->best_labels);
    }
    for (int lane = 0; lane < group.count; lane++)
        job_report(context->job, group.first + lane, search->nodes[lane],
                   skipped[lane] ? MIMODET_BUDGET_HIT : MIMODET_FINISHED);
    const unsigned stopped = lanes_in_use(group) & mask_bits(search->stopped);
    settle_precisely(context, group, mask_bits(settled) | stopped);
    /* Only the plain path can back up a search that has used up its budget. */
    FOR_EACH_LANE (lane, stopped)
        precise_detect(context->precise, context->job, group.first + lane);
}
