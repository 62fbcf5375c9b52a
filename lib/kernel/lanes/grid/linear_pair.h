/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The LLRs of `mmse` and `zf` on two streams. They are so little work that loops and calls
 * would take most of the time. So this takes the usual case alone, max-log on Gray labels, and
 * hands any group with a lane in doubt to linear.h. */
#pragma once

#include "lanes/grid/linear.h"

#if IS_PAIR

/* Returns whether all lanes in use are accurate. */
INLINE bool estimate_pair(const lane_context* context, const lane_channel* channel,
                          lane_group group, vec* centres)
{
    observation seen;
    linear_estimate estimate;
    observe(context, channel, group, &seen);
    estimate_unbiased(context, channel, &seen, &estimate);
    FOR (dim, 0, 4)
        centres[dim] = estimate.centre[dim];
    return lanes_in_use(group) ==
           (seen.usable & mask_bits(estimate.energy < channel->filter.max_energy));
}

/* For a constant `bits` on an axis. */
INLINE void demap_pair(const lane_context* context, const lane_filter* filter, lane_group group,
                       const vec* centres, int bits)
{
    const float edge = 0.5F * (float)((1 << bits) - 1);
    const vec clip = splat(context->tables->llr_clip);
    vec llrs[4 * MAX_AXIS_BITS];
    FOR (dim, 0, 4)
        demap_gray_axis(centres[dim], filter->weight[dim / 2], edge, bits, clip,
                        llrs + (dim ^ 1) * bits);
    store_counted_llrs(context, group, 4 * bits, llrs);
    report_finished(context, group, 0);
}

/* Returns whether it was that case. */
static __attribute__((noinline)) bool llrs_of_gray_pairs(const lane_context* context,
                                                         const lane_batch* batch)
{
    const constellation* grid = &context->plan->scheme->grid;
    const int bits = grid->axes[0].bits;
    if (!context->job->out.llrs || !grid->is_gray || demaps_by_sums(context) || bits > 4)
        return false;
    vec centres[BATCH_GROUPS][4];
    bool is_accurate[BATCH_GROUPS];
    for (int i = 0; i < batch->count; i++)
        is_accurate[i] =
            estimate_pair(context, batch->channels[i], batch->groups[i], centres[i]);
    for (int i = 0; i < batch->count; i++) {
        const lane_filter* filter = &batch->channels[i]->filter;
        if (!is_accurate[i])
            llrs_by_equalising(context, batch->channels[i], batch->groups[i]);
        else if (bits == 1)
            demap_pair(context, filter, batch->groups[i], centres[i], 1);
        else if (bits == 2)
            demap_pair(context, filter, batch->groups[i], centres[i], 2);
        else if (bits == 3)
            demap_pair(context, filter, batch->groups[i], centres[i], 3);
        else
            demap_pair(context, filter, batch->groups[i], centres[i], 4);
    }
    return true;
}
#endif
