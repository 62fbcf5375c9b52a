/* SPDX-License-Identifier: GPL-3.0-or-later */
/* `kbest` for point lists, as in precise/kbest.h. A path's `metric` is the sum of its steps'
 * weighted squared residuals. A leaf's cost adds regulariser (peak - |p|^2) for each point p.
 * Each path knows the `key` of its next cheapest child, so a step merges sorted lists. */
#pragma once

#include "lanes/points/linear.h"
#include "lanes/points/minima.h"

typedef struct {
    open_step step;
    vec key;
    vec metric;
    ivec labels[MAX_LAYERS / STEP_LAYERS];
    entry residuals[MAX_LAYERS];
} point_path;

typedef struct {
    point_path paths[2][MIMODET_MAX_KBEST_WIDTH];
    bit_minima minima;
} point_kbest_workspace;

/* One lane of a path of k steps, and of the step that it has open. */
INLINE void copy_lane_of_path(const point_path* restrict from, int k, int lane,
                              point_path* restrict to)
{
#define COPY(field) (to->field[lane] = from->field[lane])
    COPY(step.cost.xx), COPY(step.cost.x), COPY(step.cost.y), COPY(step.cost.constant);
    COPY(step.centre.re), COPY(step.centre.im);
#if PARTS == 1
    COPY(step.cost.yy), COPY(step.cost.xy);
#endif
    for (int i = 0; i < k; i++)
        COPY(labels[i]);
    for (int dim = 0; dim < 2 * k; dim++)
        COPY(residuals[dim / PARTS].part[dim % PARTS]);
}

/* Makes `child` the cheapest that `paths` have left. */
INLINE void take_next_child(const lane_tree* tree, int k, point_path* restrict paths, int count,
                            point_path* restrict child)
{
    const lane_points* points = tree->points[k];
    vec key = splat(INFINITY);
    ivec parent = splat_int(0);
    for (int i = 0; i < count; i++) {
        parent = (ivec)choose(paths[i].key < key, (vec)splat_int(i), (vec)parent);
        key = vmin(paths[i].key, key);
    }
    for (int lane = 0; lane < LANES; lane++)
        copy_lane_of_path(&paths[parent[lane]], k, lane, child);
    child->labels[k] = label_of_key(points, key);
    child->metric = take_point(tree, k, &child->step, child->labels[k], child->residuals);
    key = next_key(points, &child->step.cost, NULL, key);
    for (int i = 0; i < count; i++)
        paths[i].key = choose(parent == i, key, paths[i].key);
}

INLINE void store_leaves(const lane_context* context, const lane_channel* channel,
                         const observation* seen, const point_path* leaves, int count,
                         bit_minima* minima)
{
    const lane_tree* tree = &channel->tree;
    const int steps = symbol_count(context);
    const bool soft = context->job->out.llrs != NULL;
    vec best = splat(INFINITY);
    vec worst = splat(-INFINITY);
    vec labels[MAX_LAYERS / STEP_LAYERS] = {0};
    clear_minima(context, minima);
    for (const point_path* leaf = leaves; leaf < leaves + count; leaf++) {
        vec cost = leaf->metric;
        for (int k = 0; k < steps; k++)
            cost += tree->regulariser[k] *
                    (tree->points[k]->peak -
                     magnitude_squared(points_at(tree->points[k], leaf->labels[k])));
        for (int k = 0; !soft && k < steps; k++)
            labels[k] = choose(cost < best, (vec)leaf->labels[k], labels[k]);
        if (soft)
            offer_leaf(context, tree, leaf->labels, steps, cost, minima);
        best = vmin(cost, best);
        worst = vmax(cost, worst);
    }
    if (!soft) {
        store_step_labels(context, seen->group, &channel->order, labels);
        return;
    }
    minima_to_given_order(context, &channel->order, minima);
    for (int symbol = 0; symbol < steps; symbol++)
        llrs_of_minima(context, minima, symbol, 1 / channel->noise_var,
                       context->scratch->llrs + symbol * context->plan->scheme->grid.bits);
    demap_by_mmse(context, channel, seen);
    temper_kbest_llrs(context, channel, best, worst);
    store_llrs(context, seen->group, context->scratch->llrs);
}

static __attribute__((noinline)) void detect_by_point_kbest(const lane_context* context,
                                                            const lane_channel* channel,
                                                            lane_group group,
                                                            point_kbest_workspace* state)
{
    const lane_tree* tree = &channel->tree;
    observation seen;
    lane_target target;
    observe(context, channel, group, &seen);
    centre_tree(context, channel, &seen, &target);
    int count = 1;
    int64_t nodes = 0;
    state->paths[0][0].metric = splat(0);
    for (int k = 0; k < symbol_count(context); k++) {
        point_path* paths = state->paths[k % 2];
        for (point_path* path = paths; path < paths + count; path++) {
            path->step =
                open_step_at(tree, k, target.centres, splat(0), path->metric, path->residuals);
            path->key = next_key(tree->points[k], &path->step.cost, NULL, splat(0));
        }
        const int width =
            (int)min_size(count << tree->points[k]->bits, context->plan->kbest_width);
        for (int i = 0; i < width; i++)
            take_next_child(tree, k, paths, count, &state->paths[(k + 1) % 2][i]);
        interrupted_after(context->precise, width << tree->points[k]->bits >> 3);
        count = width;
        nodes += 2 * width;
    }
    store_leaves(context, channel, &seen, state->paths[symbol_count(context) % 2], count,
                 &state->minima);
    report_finished(context, group, nodes);
    settle_precisely(context, group, seen.usable);
}
