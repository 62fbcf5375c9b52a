/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The methods of an engine for point lists. */
#pragma once

#include "lanes/points/kbest.h"
#include "lanes/points/lord.h"
#include "lanes/points/posteriors.h"
#include "lanes/points/search.h"

typedef union {
    point_search search;
    point_kbest_workspace kbest;
    point_lord_workspace lord;
    cancellation_workspace cancellation;
} method_workspace;

INLINE size_t bytes_kept_by(lane_method method)
{
    (void)method;
    return 0;
}

/* What the methods with a tree keep of a channel. `lord` sorts for each root. */
INLINE void prepare_trees(const lane_context* context, const hermitian* gram,
                          lane_channel* channel)
{
    const int n = shape_of(context).layers;
    vec regularisers[MAX_LAYERS];
    invert_regularised(context, gram, true, channel);
    if (context->plan->algorithm->lanes == LANES_LORD)
        return;
    memcpy(regularisers, channel->tree.regulariser, n * sizeof *regularisers);
    sort_symbols(context, regularisers, NO_ROOT, &channel->tree, &channel->order);
    channel->usable &= is_positive_definite(&channel->tree.steps, n);
}

INLINE void detect_group(const lane_context* context, const lane_channel* channel,
                         lane_group group, method_workspace* state)
{
    const lane_method method = context->plan->algorithm->lanes;
    if (method == LANES_SEARCH)
        detect_by_point_search(context, channel, group, &state->search);
    else if (method == LANES_LORD)
        detect_by_point_lord(context, channel, group, &state->lord);
    else if (method == LANES_KBEST)
        detect_by_point_kbest(context, channel, group, &state->kbest);
    else if (method == LANES_ITERATIVE)
        detect_by_point_cancellation(context, channel, group, &state->cancellation);
    else if (context->job->out.equalised)
        symbols_by_equalising(context, channel, group);
    else
        detect_by_point_equalising(context, channel, group);
}

INLINE void detect_by_method(const lane_context* context, const lane_batch* batch,
                             method_workspace* state)
{
    for (int i = 0; i < batch->count; i++)
        detect_group(context, batch->channels[i], batch->groups[i], state);
}
