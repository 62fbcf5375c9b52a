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

/* A tree of two layers with the listed one first. */
typedef struct {
    int listed;
    vec listed_weight, sliced_weight;
    cvec feedback;
} pair_tree;

INLINE pair_tree reversed(pair_tree tree)
{
    const vec variance =
        1 / tree.sliced_weight + magnitude_squared(tree.feedback) / tree.listed_weight;
    const vec weight = 1 / variance;
    return (pair_tree){!tree.listed, weight, tree.listed_weight * tree.sliced_weight * variance,
                       times(conjugate(tree.feedback), weight / tree.listed_weight)};
}

/* A listed point costs the sum of its two levels' costs, plus s (s - 2 v) on each axis of the
 * sliced layer, in units of that layer's curvature. There v is the sum of its levels' vertices,
 * and s the level nearest to v. All that does not depend on s splits between the listed axes,
 * since they pull the sliced centre at right angles. */
typedef struct {
    vec costs[2][MAX_LANE_LEVELS];
    cvec vertices[2][MAX_LANE_LEVELS];
    vec curvature;
} pair_levels;

/* The listed levels of each axis, counted from 0. */
typedef struct {
    vec first[2];
    int count[2];
} pair_window;

INLINE void cost_each_level(int bits, vec regulariser, const pair_tree* tree,
                            const entry* centres, const pair_window* window, pair_levels* each)
{
    const float edge = 0.5F * (float)((1 << bits) - 1);
    const vec weight = tree->sliced_weight;
    const cvec centre = as_complex(centres[!tree->listed]);
    each->curvature = vmax(weight - regulariser, 1e-6F * weight);
    const vec unit = 1 / each->curvature;
    const vec unbias = weight * unit;
    const vec pulled = tree->listed_weight * unit + unbias * magnitude_squared(tree->feedback);
    regulariser *= unit;
    FOR (p, 0, 2) {
        const cvec step =
            times(p ? (cvec){-tree->feedback.im, tree->feedback.re} : tree->feedback, unbias);
        const cvec start =
            p ? (cvec){centre.re * unbias + edge, centre.im * unbias + edge} : (cvec){{0}, {0}};
        /* s counts from 0, so s (s - 2 v) lacks 2 edge v - edge^2 on each axis. */
        const vec slope = 2 * ((centre.re + edge) * step.re + (centre.im + edge) * step.im);
        const vec base =
            p ? unbias * (magnitude_squared(centre) + 2 * edge * (centre.re + centre.im)) +
                    edge * edge * (2 + 4 * regulariser)
              : splat(0);
        vec level = window->first[p] - edge;
        for (int i = 0; i < window->count[p]; i++, level += 1) {
            const vec residual = level - centres[tree->listed].part[p];
            each->costs[p][i] =
                base - regulariser * level * level + residual * (pulled * residual + slope);
            each->vertices[p][i] =
                (cvec){start.re + step.re * residual, start.im + step.im * residual};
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
INLINE vec demap_gray_pair(const lane_channel* channel, const pair_tree* tree,
                           const entry* centres, int bits, vec* llrs)
{
    const pair_window all = {.count = {1 << bits, 1 << bits}};
    pair_levels each;
    vec minimum[2][MAX_LANE_LEVELS];
    cost_each_level(bits, channel->tree.regulariser[0], tree, centres, &all, &each);
    find_min_costs(&each, &all, bits, minimum);
    const vec scale = each.curvature / channel->noise_var;
    demap_gray_levels(minimum[1], bits, scale, llrs);
    return each.curvature * demap_gray_levels(minimum[0], bits, scale, llrs + bits);
}

/* Lists only the levels that some lane needs: those whose own cost is below `bound`. */
static __attribute__((noinline)) vec demap_near_pair(const lane_channel* channel,
                                                     const pair_tree* tree,
                                                     const entry* centres, int bits, vec bound,
                                                     vec* llrs)
{
    const float edge = 0.5F * (float)((1 << bits) - 1);
    const vec top = splat(2 * edge);
    const vec radius = vsqrt(bound / tree->listed_weight) - 0.49F;
    pair_window window;
    pair_levels each;
    vec minimum[2][MAX_LANE_LEVELS];
    FOR (p, 0, 2) {
        const vec centre = centres[tree->listed].part[p] + edge;
        const vec low = vround(vclamp(centre - radius, splat(0), top));
        const vec high = vround(vclamp(centre + radius, splat(0), top));
        window.count[p] = (int)largest_lane(vmax(high - low, splat(0))) + 1;
        window.count[p] += window.count[p] & p;
        window.first[p] = vmin(low, top - (float)(window.count[p] - 1));
    }
    cost_each_level(bits, channel->tree.regulariser[0], tree, centres, &window, &each);
    find_min_costs(&each, &window, bits, minimum);
    const vec scale = each.curvature / channel->noise_var;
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
        llrs_of_counters(counters, (ivec)best_label, bits, best, scale, llrs + (p ? 0 : bits));
    }
    return each.curvature * best;
}

static __attribute__((noinline)) vec demap_any_pair(const lane_context* context,
                                                    const lane_channel* channel,
                                                    const pair_tree* tree, const entry* centres,
                                                    vec* llrs)
{
    const constellation* grid = &context->plan->scheme->grid;
    const int levels = grid->axes[0].levels;
    const pair_window all = {.count = {levels, levels}};
    pair_levels each;
    vec* costs = context->point_costs;
    cost_each_level(grid->axes[0].bits, channel->tree.regulariser[0], tree, centres, &all,
                    &each);
    for (int second = 0; second < levels; second++)
        for (int first = 0; first < levels; first++)
            costs[label_of_levels(grid, first, second)] =
                cost_of_point(&each, first, second, splat((float)(levels - 1)));
    return each.curvature * demap(costs, grid->bits, each.curvature / channel->noise_var, llrs);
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
    const hermitian* steps = &channel->tree.steps;
    const pair_tree sorted = {0, steps->diagonal[0], steps->diagonal[1],
                              as_complex(steps->lower[0])};
    const pair_tree trees[2] = {sorted, reversed(sorted)};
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
        *cost = bits ? demap_gray_pair(channel, &trees[layer], target->centres, bits, own)
                : grid->is_gray
                    ? demap_near_pair(channel, &trees[layer], target->centres,
                                      grid->axes[0].bits, bound, own)
                    : demap_any_pair(context, channel, &trees[layer], target->centres, own);
    }
    const vec error = (target->margin + target->tolerance * *cost) / target->noise_var;
    const ivec settled = clip_llrs(context, error, target->tolerance, 2 * symbol_bits, llrs);
    to_given_order(&channel->order, 2, symbol_bits, llrs);
    store_llrs(context, seen->group, llrs);
    report_finished(context, seen->group, 2 << symbol_bits);
    return seen->usable & mask_bits(settled);
}

/* Constant sizes keep the small constellations in registers. */
INLINE unsigned pair_llrs(const lane_context* context, const lane_channel* channel,
                          const observation* seen, const lane_target* target, vec* cost)
{
    const constellation* grid = &context->plan->scheme->grid;
    *cost = splat(0);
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
