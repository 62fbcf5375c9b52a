/* SPDX-License-Identifier: GPL-3.0-or-later */
/* `kbest` for point lists, as in precise/point_kbest.c. Each path knows its next cheapest
 * child, so a step merges sorted lists. */
#pragma once

#include "lanes/point_linear.h"
#include "lanes/point_minima.h"
#include "precise/bit_costs.h"

/* All vectors, so that a lane can take any field from a path of its own. */
typedef struct {
    open_step step;
    vec key; /* of its next child */
    vec cost;
    vec labels[MAX_LAYERS / STEP_LAYERS]; /* integers, kept as their bits */
    entry residuals[MAX_LAYERS];
} point_path;

typedef struct {
    point_path paths[2][MIMODET_MAX_KBEST_WIDTH];
} point_kbest_paths;

INLINE void gather_fields(const void* first_paths, ivec parent, int count, void* to)
{
    const ivec index = parent * (int)(sizeof(point_path) / sizeof(vec));
    for (int i = 0; i < count; i++)
        ((vec*)to)[i] = gather((const vec*)first_paths + i, index);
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
    open_step step;
    gather_fields(&paths->step, parent, sizeof step / sizeof(vec), &step);
    gather_fields(paths->labels, parent, k, child->labels);
    gather_fields(paths->residuals, parent, 2 * k, child->residuals);
    child->labels[k] = (vec)label_of_key(points, key);
    child->cost = take_point(tree, k, &step, label_of_key(points, key), child->residuals);
    key = next_key(points, &step.cost, NULL, key);
    for (int i = 0; i < count; i++)
        paths[i].key = choose(parent == i, key, paths[i].key);
}

/* As list_llrs() in precise/kbest_search.c. */
INLINE void store_leaf_llrs(const lane_context* context, const lane_channel* channel,
                            const observation* seen, const point_path* leaves, int count)
{
    const int stride = context->plan->scheme->grid.bits;
    const int n = shape_of(context).layers;
    LOCAL(context, bit_minima, minima, 1);
    LOCAL(context, vec, llrs, MAX_LIST_LLRS);
    clear_minima(context, minima);
    for (int i = 0; i < count; i++) {
        ivec labels[MAX_LAYERS];
        for (int k = 0; k < symbol_count(context); k++)
            labels[k] = (ivec)leaves[i].labels[k];
        offer_leaf(context, &channel->tree, labels, symbol_count(context), leaves[i].cost,
                   minima);
    }
    minima_to_given_order(context, &channel->order, minima);
    const vec inverse_noise = 1 / channel->noise_var;
    const vec spread = vmax((leaves[count - 1].cost - leaves[0].cost) * inverse_noise,
                            splat((float)min_llr(context->plan)));
    const vec clip = splat((float)context->plan->llr_clip);
    entry centres[MAX_LAYERS];
    vec weights[MAX_LAYERS];
    solve(&channel->factors, n, seen->projection, centres);
    invert_diagonal(&channel->factors, n, weights);
    for (int k = 0; k < n; k++) {
        const vec variance = weights[k];
        const vec bias = mmse_bias(context, channel, k, variance, &weights[k]);
        centres[k] = scaled(centres[k], 1 / bias);
    }
    for (int symbol = 0; symbol < symbol_count(context); symbol++) {
        const quadratic cost =
            distance_from(weights + symbol * STEP_LAYERS, (const vec*)centres + 2 * symbol);
        vec linear[MAX_LIST_BITS];
        vec* own = llrs + symbol * stride;
        demap_points(context, &context->tables->points[symbol], &cost, NULL, linear);
        llrs_of_minima(context, minima, symbol, inverse_noise, own);
        for (int bit = 0; bit < stride; bit++)
            own[bit] = vclamp(vclamp(own[bit], -clip, clip), vmin(linear[bit], -spread),
                              vmax(linear[bit], spread));
    }
    store_llrs(context, seen->group, llrs);
}

static __attribute__((noinline)) void detect_by_point_kbest(const lane_context* context,
                                                            const lane_channel* channel,
                                                            lane_group group,
                                                            point_kbest_paths* state)
{
    const lane_tree* tree = &channel->tree;
    observation seen;
    lane_target target;
    observe(context, channel, group, &seen);
    centre_tree(context, channel, &seen, &target);
    int count = 1;
    int64_t nodes = 0;
    state->paths[0][0].cost = splat(0);
    for (int k = 0; k < symbol_count(context); k++) {
        point_path* paths = state->paths[k % 2];
        for (point_path* path = paths; path < paths + count; path++) {
            path->step = open_step_at(tree, k, target.centres, path->cost, path->residuals);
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
    point_path* leaves = state->paths[symbol_count(context) % 2];
    if (context->job->out.llrs)
        store_leaf_llrs(context, channel, &seen, leaves, count);
    else
        store_step_labels(context, group, &channel->order, leaves->labels);
    report_finished(context, group, nodes);
    settle_precisely(context, group, seen.usable);
}
