/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Max-log LLRs from the cost of each of a symbol's labels:
 *
 *     LLR = (least cost with the bit 0 - least with the bit 1) / noise_var. */
#pragma once

#include "lanes/stages/context.h"
#include <math.h>

/* An LLR goes to double precision if rounding could move it by this much. The bound is some
 * twenty times the typical error. */
static const real max_llr_error = 0.04F;

/* `costs` is by label. Finds the least with the highest bit at 0 and at 1, and leaves the lower
 * half with the least for each value of the other bits. */
INLINE void fold_highest_bit(vec* costs, int bits, vec minima[2])
{
    const int half = 1 << (bits - 1);
    minima[0] = minima[1] = splat(1e30F);
    for (int i = 0; i < half; i++) {
        minima[0] = vmin(costs[i], minima[0]);
        minima[1] = vmin(costs[half + i], minima[1]);
        costs[i] = vmin(costs[i], costs[half + i]);
    }
}

/* Uses up `costs`. Gives LLRs before clipping, and returns the least cost. */
INLINE vec demap(vec* costs, int bits, vec inverse_noise, vec* llrs)
{
    for (int bit = 0; bit < bits; bit++) {
        vec minima[2];
        fold_highest_bit(costs, bits - bit, minima);
        llrs[bit] = (minima[0] - minima[1]) * inverse_noise;
    }
    return costs[0];
}

/* Returns the lanes in which an error of `error` plus `tolerance` of the LLR does no harm. */
INLINE ivec clip_llrs(const lane_context* context, vec error, vec tolerance, int count,
                      vec* llrs)
{
    const vec clip = splat(context->tables->llr_clip);
    vec smallest = splat(INFINITY);
    for (int bit = 0; bit < count; bit++) {
        smallest = vmin(vabs(llrs[bit]), smallest);
        llrs[bit] = vclamp(llrs[bit], -clip, clip);
    }
    error += tolerance * clip;
    return (error < max_llr_error) | (smallest - error > clip);
}
