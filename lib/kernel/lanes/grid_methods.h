/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The methods of an engine for symbols on one grid. */
#pragma once

#include "lanes/grid_posteriors.h"
#include "lanes/kbest.h"
#include "lanes/linear.h"
#include "lanes/lord.h"
#include "lanes/search.h"
#include "lanes/soft.h"

typedef union {
    struct {
        lane_search search;
        lane_soft_search soft_search;
    };
    lane_kbest kbest;
} method_state;

INLINE void start_method(lane_method method, method_state* state)
{
    if (method == LANES_KBEST)
        memset(&state->kbest, 0, sizeof state->kbest);
    if (method == LANES_SEARCH) {
        memset(&state->search, 0, sizeof state->search);
        memset(&state->soft_search, 0, sizeof state->soft_search);
    }
}

INLINE void factorise_for_method(const lane_context* context, const hermitian* gram,
                                 lane_channel* channel)
{
    const lane_method method = context->plan->algorithm->lanes;
    if (method == LANES_LINEAR)
        build_filter(context, gram, channel);
    else if (method == LANES_LORD || method == LANES_ITERATIVE)
        copy_hermitian(gram, shape_of(context).layers, &channel->factors);
    else
        build_tree(context, gram, channel);
}

INLINE void detect_by_method(const lane_context* context, const lane_channel* channel,
                             lane_group group, method_state* state)
{
    const lane_method method = context->plan->algorithm->lanes;
    const bool soft = context->job->out.llrs != NULL;
    if (method == LANES_SEARCH && !soft)
        labels_by_search(context, channel, group, &state->search);
    else if (method == LANES_SEARCH)
        llrs_by_search(context, channel, group, &state->soft_search);
    else if (method == LANES_LORD)
        detect_by_lord(context, channel, group);
    else if (context->job->out.equalised)
        symbols_by_equalising(context, channel, group);
    else if (soft && !can_demap(&context->plan->scheme->grid))
        settle_precisely(context, group, 0);
    else if (method == LANES_KBEST)
        detect_by_kbest(context, channel, group, &state->kbest);
    else if (method == LANES_ITERATIVE)
        detect_by_cancellation(context, channel, group);
    else
        (soft ? llrs_by_equalising : labels_by_equalising)(context, channel, group);
}

INLINE void finish_method(const lane_context* context, method_state* state)
{
    if (context->plan->algorithm->lanes == LANES_SEARCH) {
        finish_searches(context, &state->search);
        finish_soft_searches(context, &state->soft_search);
    }
}
