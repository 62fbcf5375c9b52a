/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The methods of an engine for symbols on grids. */
#pragma once

#include "lanes/grid/kbest.h"
#include "lanes/grid/linear.h"
#include "lanes/grid/lord.h"
#include "lanes/grid/posteriors.h"
#include "lanes/grid/search.h"
#include "lanes/grid/soft.h"

/* A search keeps its codewords from one group to the next. */
typedef union {
    struct {
        lane_search search;
        lane_soft_search soft_search;
    };
    lane_kbest kbest;
    lord_workspace lord;
    cancellation_workspace cancellation;
} method_workspace;

INLINE size_t bytes_kept_by(lane_method method)
{
#ifdef HAS_SOFT_PAIR
    if (method == LANES_SEARCH)
        return sizeof(pair_trees);
#endif
    return method == LANES_LORD ? KEPT_TREES * sizeof(lord_tree) : 0;
}

INLINE void start_method(lane_method method, method_workspace* state)
{
    if (method == LANES_SEARCH) {
        memset(&state->search, 0, sizeof state->search);
        memset(&state->soft_search, 0, offsetof(lane_soft_search, start));
    }
    if (method == LANES_KBEST)
        memset(&state->kbest, 0, sizeof state->kbest);
}

/* The second half of a tree, after invert_regularised(). */
INLINE void sort_tree(const lane_context* context, const hermitian* gram, lane_channel* channel)
{
    const int n = shape_of(context).layers;
    lane_tree* tree = &channel->tree;
    if (MAX_LAYERS == 2)
        factorise_pair(gram, tree->regulariser[0], &tree->steps, &channel->order);
    else
        factorise_sorted(&tree->steps, 0, n, &channel->order);
    FOR (i, 0, n)
        tree->source[i] = splat((float)i);
    to_layer_order(&channel->order, n, 1, tree->source);
    if (layers_need_sorting(context)) {
        to_layer_order(&channel->order, n, 1, tree->regulariser);
        to_layer_order(&channel->order, n, 1, tree->edge);
    }
    FOR (k, 0, n) {
        const vec weight = tree->steps.diagonal[k];
        tree->unbias[k] =
            weight / vmax(weight - tree->regulariser[OF_LAYER(k)], 1e-6F * weight);
    }
    channel->usable &= is_positive_definite(&tree->steps, n);
#ifdef HAS_SOFT_PAIR
    if (context->plan->algorithm->lanes != LANES_SEARCH)
        return;
    pair_trees_of(context, channel)->are_ready = false;
    if (context->job->out.llrs)
        keep_pair_trees(context, channel);
#endif
}

INLINE void detect_by_method(const lane_context* context, const lane_channel* channel,
                             lane_group group, method_workspace* state)
{
    const lane_method method = context->plan->algorithm->lanes;
    const bool soft = context->job->out.llrs != NULL;
    if (method == LANES_SEARCH && !soft)
        labels_by_search(context, channel, group, &state->search);
    else if (method == LANES_SEARCH)
        llrs_by_search(context, channel, group, &state->soft_search);
    else if (method == LANES_LORD)
        detect_by_lord(context, channel, group, &state->lord);
    else if (context->job->out.equalised)
        symbols_by_equalising(context, channel, group);
    else if (method == LANES_KBEST)
        detect_by_kbest(context, channel, group, &state->kbest);
    else if (method == LANES_ITERATIVE)
        detect_by_grid_cancellation(context, channel, group, &state->cancellation);
    else
        (soft ? llrs_by_equalising : labels_by_equalising)(context, channel, group);
}

INLINE void finish_method(const lane_context* context, method_workspace* state)
{
    if (context->plan->algorithm->lanes == LANES_SEARCH) {
        finish_searches(context, &state->search);
        finish_soft_searches(context, &state->soft_search);
    }
}
