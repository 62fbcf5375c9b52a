/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The methods of an engine for point lists. */
#pragma once

#include "lanes/point_kbest.h"
#include "lanes/point_lord.h"
#include "lanes/point_posteriors.h"
#include "lanes/point_search.h"

typedef point_kbest_paths method_state;

INLINE void factorise_for_method(const lane_context* context, const hermitian* gram,
                                 lane_channel* channel)
{
    const lane_method method = context->plan->algorithm->lanes;
    if (method == LANES_LINEAR)
        build_filter(context, gram, channel);
    else if (method == LANES_ITERATIVE)
        copy_hermitian(gram, shape_of(context).layers, &channel->factors);
    else
        build_point_tree(context, gram, channel);
}

INLINE void detect_by_method(const lane_context* context, const lane_channel* channel,
                             lane_group group, method_state* state)
{
    const lane_method method = context->plan->algorithm->lanes;
    if (method == LANES_SEARCH)
        detect_by_point_search(context, channel, group);
    else if (method == LANES_LORD)
        detect_by_point_lord(context, channel, group);
    else if (method == LANES_KBEST)
        detect_by_point_kbest(context, channel, group, state);
    else if (method == LANES_ITERATIVE)
        detect_by_cancellation(context, channel, group);
    else if (context->job->out.equalised)
        symbols_by_equalising(context, channel, group);
    else
        detect_by_point_equalising(context, channel, group);
}
