/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The methods of an engine for symbols on grids. */
#pragma once

#include "lanes/grid/kbest.h"
#include "lanes/grid/linear.h"
#include "lanes/grid/lord.h"
#include "lanes/grid/posteriors.h"
#include "lanes/grid/search.h"
#include "lanes/grid/soft.h"
#include "lanes/grid/soft_pair.h"

/* A search keeps its codewords from one group to the next. */
typedef union {
    struct {
        label_searches search;
        llr_searches soft_search;
    };
    lane_kbest kbest;
    lord_workspace lord;
    cancellation_workspace cancellation;
} method_workspace;

INLINE size_t bytes_kept_by(lane_method method)
{
#if IS_PAIR
    if (method == LANES_SEARCH)
        return sizeof(pair_channel);
#endif
    return method == LANES_LORD ? KEPT_TREES * sizeof(lord_tree) : 0;
}

INLINE void start_method(lane_method method, method_workspace* state)
{
    if (method == LANES_SEARCH) {
        memset(&state->search, 0, sizeof state->search);
        memset(&state->soft_search, 0, offsetof(llr_searches, start));
    }
    if (method == LANES_KBEST)
        memset(&state->kbest, 0, sizeof state->kbest);
}

/* What the methods with a tree keep of a channel. */
INLINE void prepare_trees(const lane_context* context, const hermitian* gram,
                          lane_channel* channel)
{
    const lane_method method = context->plan->algorithm->lanes;
    if (method == LANES_LORD) {
        invert_regularised(context, gram, true, channel);
        keep_trees(context, channel);
        return;
    }
#if IS_PAIR
    if (method == LANES_SEARCH) {
        pair_channel* pair = pair_of(context, channel);
        copy_hermitian(gram, 2, &pair->gram);
        pair->has_tree = !lists_pair(context);
        if (!pair->has_tree)
            return;
    }
#endif
    make_tree(context, gram, channel);
}

INLINE void detect_group(const lane_context* context, const lane_channel* channel,
                         lane_group group, method_workspace* state)
{
    const lane_method method = context->plan->algorithm->lanes;
#if IS_PAIR
    if (method == LANES_SEARCH)
        need_pair_tree(context, channel);
#endif
    if (method == LANES_SEARCH && !context->job->out.llrs)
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
        labels_by_equalising(context, channel, group);
}

INLINE void detect_by_method(const lane_context* context, const lane_batch* batch,
                             method_workspace* state)
{
    if (context->plan->algorithm->lanes == LANES_LINEAR && context->job->out.llrs)
        llrs_by_equalising(context, batch);
#if IS_PAIR
    else if (lists_pair(context))
        llrs_by_pair_lists(context, batch, &state->soft_search);
#endif
    else
        for (int i = 0; i < batch->count; i++)
            detect_group(context, batch->channels[i], batch->groups[i], state);
}

INLINE void finish_method(const lane_context* context, method_workspace* state)
{
    if (context->plan->algorithm->lanes == LANES_SEARCH) {
        finish_searches(context, &state->search);
        finish_soft_searches(context, &state->soft_search);
    }
}
