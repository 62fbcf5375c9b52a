/* SPDX-License-Identifier: GPL-3.0-or-later */
/* LLRs of two complex layers with no tree. Given one symbol, the best other one is a slice, so
 * trying every point of each symbol in turn gives every cost that max-log needs:
 *
 *     cost(p) = listed_weight |p - centre|^2
 *             + the least over s of sliced_weight |s - its centre - feedback (p - centre)|^2,
 *
 * with the terms that make up for the regulariser. */
#pragma once

#include "lanes/grid/bit_metrics.h"
#include "lanes/grid/demap.h"
#include "lanes/stages/babai.h"
#include "lanes/stages/store.h"

#if PARTS == 2 && defined(FIXED_LAYERS) && FIXED_LAYERS == 2
#define HAS_SOFT_PAIR

/* What listing one layer takes of the channel. All but the first two are in units of the sliced
 * layer's `curvature`, its weight less the regulariser. */
typedef struct {
    vec listed_weight, curvature;
    vec to_llr, regulariser, unbias;
    vec pulled; /* the weight of the listed residual, with its pull on the sliced centre */
    cvec step;  /* of the sliced vertex, for each listed level */
} pair_tree;

/* It follows the channel in memory, and is made only for LLRs. */
typedef struct {
    pair_tree by_listed[2];
    bool are_ready;
} pair_trees;

INLINE pair_trees* pair_trees_of(const lane_context* context, const lane_channel* channel)
{
    return (pair_trees*)((char*)channel + channel_bytes(shape_of(context)));
}

INLINE pair_tree make_pair_tree(const lane_channel* channel, vec listed_weight,
                                vec sliced_weight, cvec feedback, vec inverse_noise)
{
    const vec regulariser = channel->tree.regulariser[0];
    const vec curvature = vmax(sliced_weight - regulariser, 1e-6F * sliced_weight);
    const vec unit = 1 / curvature;
    const vec unbias = sliced_weight * unit;
    return (pair_tree){listed_weight,
                       curvature,
                       curvature * inverse_noise,
                       regulariser * unit,
                       unbias,
                       listed_weight * unit + unbias * magnitude_squared(feedback),
                       times(feedback, unbias)};
}

/* The second is the sorted tree reversed. */
static __attribute__((noinline)) void keep_pair_trees(const lane_context* context,
                                                      const lane_channel* channel)
{
    pair_trees* trees = pair_trees_of(context, channel);
    const vec* weights = channel->tree.steps.diagonal;
    const cvec feedback = as_complex(channel->tree.steps.lower[0]);
    const vec inverse_noise = 1 / channel->noise_var;
    const vec sliced = weights[0] + weights[1] * magnitude_squared(feedback);
    const vec share = weights[1] / sliced;
    trees->by_listed[0] =
        make_pair_tree(channel, weights[0], weights[1], feedback, inverse_noise);
    trees->by_listed[1] = make_pair_tree(channel, weights[0] * share, sliced,
                                         times(conjugate(feedback), share), inverse_noise);
    trees->are_ready = true;
}

/* A listed point costs the sum of its two levels' costs, plus s (s - 2 v) on each axis of the
 * sliced layer, in units of that layer's curvature. There v is the sum of its levels' vertices,
 * and s the level nearest to v. All that does not depend on s splits between the listed axes,
 * since they pull the sliced centre at right angles. */
typedef struct {
    vec costs[2][MAX_LANE_LEVELS];
    cvec vertices[2][MAX_LANE_LEVELS];
} pair_levels;

/* The listed levels of each axis, counted from 0. */
typedef struct {
    vec first[2];
    int count[2];
} pair_window;

INLINE void cost_each_level(int bits, const pair_tree* tree, entry listed, entry sliced,
                            const pair_window* window, pair_levels* each)
{
    const float edge = 0.5F * (float)((1 << bits) - 1);
    const cvec centre = as_complex(sliced);
    const vec unbias = tree->unbias;
    const vec regulariser = tree->regulariser;
    FOR (p, 0, 2) {
        const cvec step = p ? (cvec){-tree->step.im, tree->step.re} : tree->step;
        const cvec start =
            p ? (cvec){centre.re * unbias + edge, centre.im * unbias + edge} : (cvec){{0}, {0}};
        /* s counts from 0, so s (s - 2 v) lacks 2 edge v - edge^2 on each axis. */
        const vec slope = 2 * ((centre.re + edge) * step.re + (centre.im + edge) * step.im);
        const vec base =
            p ? unbias * (magnitude_squared(centre) + 2 * edge * (centre.re + centre.im)) +
                    edge * edge * (2 + 4 * regulariser)
              : splat(0);
        /* As polynomials in the level. */
        const vec own = listed.part[p];
        const vec constant = base + own * (tree->pulled * own - slope);
        const vec linear = slope - 2 * tree->pulled * own;
        const vec quadratic = tree->pulled - regulariser;
        const cvec middle = {start.re - step.re * own, start.im - step.im * own};
        vec level = window->first[p] - edge;
        for (int i = 0; i < window->count[p]; i++, level += 1) {
            each->costs[p][i] = constant + level * (linear + level * quadratic);
            each->vertices[p][i] =
                (cvec){middle.re + step.re * level, middle.im + step.im * level};
        }
    }
}

INLINE vec cost_of_point(const pair_levels* each, int first, int second, vec top)
{
    const cvec vertex = {each->vertices[0][first].re + each->vertices[1][second].re,
                         each->vertices[0][first].im + each->vertices[1][second].im};
    const cvec point = {vround(clamp_from_zero(vertex.re, top)),
                        vround(clamp_from_zero(vertex.im, top))};
    return each->costs[0][first] + each->costs[1][second] +
           point.re * (point.re - 2 * vertex.re) + point.im * (point.im - 2 * vertex.im);
}

/* With Gray labels, only the best of each column and row counts. There is an even number of
 * rows. */
INLINE void find_min_costs(const pair_levels* each, const pair_window* window, int bits,
                           vec minimum[2][MAX_LANE_LEVELS])
{
    const vec top = splat((float)((1 << bits) - 1));
    for (int first = 0; first < window->count[0]; first++)
        minimum[0][first] = splat(INFINITY);
    for (int second = 0; second < window->count[1]; second += 2) {
        vec rows[2] = {splat(INFINITY), splat(INFINITY)};
        for (int first = 0; first < window->count[0]; first++) {
            const vec costs[2] = {cost_of_point(each, first, second, top),
                                  cost_of_point(each, first, second + 1, top)};
            FOR (i, 0, 2)
                rows[i] = vmin(costs[i], rows[i]);
            minimum[0][first] = vmin(vmin(costs[0], costs[1]), minimum[0][first]);
        }
        FOR (i, 0, 2)
            minimum[1][second + i] = rows[i];
    }
}

/* These three return the least cost. */
INLINE vec demap_gray_pair(const pair_tree* tree, entry listed, entry sliced, int bits,
                           vec* llrs)
{
    const pair_window all = {.count = {1 << bits, 1 << bits}};
    pair_levels each;
    vec minimum[2][MAX_LANE_LEVELS];
    cost_each_level(bits, tree, listed, sliced, &all, &each);
    find_min_costs(&each, &all, bits, minimum);
    demap_gray_levels(minimum[1], bits, tree->to_llr, llrs);
    return tree->curvature * demap_gray_levels(minimum[0], bits, tree->to_llr, llrs + bits);
}

/* Lists only the levels that some lane needs: those whose own cost is below `bound`. */
static __attribute__((noinline)) vec demap_near_pair(const pair_tree* tree, entry listed,
                                                     entry sliced, int bits, vec bound,
                                                     vec* llrs)
{
    const float edge = 0.5F * (float)((1 << bits) - 1);
    const vec top = splat(2 * edge);
    const vec radius = vsqrt(bound / tree->listed_weight) - 0.49F;
    pair_window window;
    pair_levels each;
    vec minimum[2][MAX_LANE_LEVELS];
    FOR (p, 0, 2) {
        const vec centre = listed.part[p] + edge;
        const vec low = vround(vclamp(centre - radius, splat(0), top));
        const vec high = vround(vclamp(centre + radius, splat(0), top));
        window.count[p] = (int)largest_lane(vmax(high - low, splat(0))) + 1;
        window.count[p] += window.count[p] & p;
        window.first[p] = vmin(low, top - (float)(window.count[p] - 1));
    }
    cost_each_level(bits, tree, listed, sliced, &window, &each);
    find_min_costs(&each, &window, bits, minimum);
    vec best = splat(INFINITY);
    FOR (p, 0, 2) {
        ivec labels[MAX_LANE_LEVELS];
        vec counters[MAX_AXIS_BITS];
        vec best_label = {0};
        best = splat(INFINITY);
        for (int i = 0; i < window.count[p]; i++) {
            labels[i] = gray_code(to_int(window.first[p]) + i);
            best_label = choose(minimum[p][i] < best, (vec)labels[i], best_label);
            best = vmin(minimum[p][i], best);
        }
        FOR (bit, 0, MAX_AXIS_BITS)
            counters[bit] = splat(INFINITY);
        offer_counters(minimum[p], labels, window.count[p], (ivec)best_label, bits, counters);
        llrs_of_counters(counters, (ivec)best_label, bits, best, tree->to_llr,
                         llrs + (p ? 0 : bits));
    }
    return tree->curvature * best;
}

static __attribute__((noinline)) vec demap_any_pair(const lane_context* context,
                                                    const pair_tree* tree, entry listed,
                                                    entry sliced, vec* llrs)
{
    const constellation* grid = &context->plan->scheme->grid;
    const int levels = grid->axes[0].levels;
    const pair_window all = {.count = {levels, levels}};
    pair_levels each;
    vec* costs = context->point_costs;
    cost_each_level(grid->axes[0].bits, tree, listed, sliced, &all, &each);
    for (int second = 0; second < levels; second++)
        for (int first = 0; first < levels; first++)
            costs[label_of_levels(grid, first, second)] =
                cost_of_point(&each, first, second, splat((float)(levels - 1)));
    return tree->curvature * demap(costs, grid->bits, tree->to_llr, llrs);
}

INLINE bool can_list_pair(const detector_plan* plan)
{
    const constellation* grid = &plan->scheme->grid;
    return (grid->is_gray || grid->bits <= MAX_DEMAPPED_BITS) &&
           plan->max_nodes >= 2 << grid->bits;
}

/* Returns the lanes that it settled, and the cost of their best leaves. `bits` are those of an
 * axis if the labels are Gray and few, or else 0. */
INLINE unsigned sized_pair_llrs(const lane_context* context, const lane_channel* channel,
                                const observation* seen, const lane_target* target, int bits,
                                vec* cost)
{
    const constellation* grid = &context->plan->scheme->grid;
    const int symbol_bits = bits ? 2 * bits : grid->bits;
    const pair_trees* trees = pair_trees_of(context, channel);
    vec llrs[MAX_BITS];
    if (!bits) {
        babai_point babai;
        find_babai_point(context, channel, target->centres, &babai);
        *cost = babai.cost;
    }
    FOR (layer, 0, 2) {
        vec* own = llrs + layer * symbol_bits;
        const vec bound = with_rounding_error(target, *cost + (float)context->plan->llr_clip *
                                                                  target->noise_var);
        const pair_tree* tree = &trees->by_listed[layer];
        const entry listed = target->centres[layer];
        const entry sliced = target->centres[!layer];
        *cost = bits ? demap_gray_pair(tree, listed, sliced, bits, own)
                : grid->is_gray
                    ? demap_near_pair(tree, listed, sliced, grid->axes[0].bits, bound, own)
                    : demap_any_pair(context, tree, listed, sliced, own);
    }
    const vec error = (target->margin + target->tolerance * *cost) / target->noise_var;
    const ivec settled = clip_llrs(context, error, target->tolerance, 2 * symbol_bits, llrs);
    to_given_order(&channel->order, 2, symbol_bits, llrs);
    store_counted_llrs(context, seen->group, 2 * symbol_bits, llrs);
    report_finished(context, seen->group, 2 << symbol_bits);
    return seen->usable & mask_bits(settled);
}

/* Constant sizes keep the small constellations in registers. */
INLINE unsigned pair_llrs(const lane_context* context, const lane_channel* channel,
                          const observation* seen, const lane_target* target, vec* cost)
{
    const constellation* grid = &context->plan->scheme->grid;
    *cost = splat(0);
    if (!pair_trees_of(context, channel)->are_ready)
        keep_pair_trees(context, channel);
    switch (grid->is_gray ? grid->axes[0].bits : 0) {
    case 1:
        return sized_pair_llrs(context, channel, seen, target, 1, cost);
    case 2:
        return sized_pair_llrs(context, channel, seen, target, 2, cost);
    case 3:
        return sized_pair_llrs(context, channel, seen, target, 3, cost);
    default:
        return sized_pair_llrs(context, channel, seen, target, 0, cost);
    }
}
#endif
