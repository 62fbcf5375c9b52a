/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A-priori LLRs in the lanes. */
#pragma once

#include "lanes/stages/store.h"

/* Into the scratch's `priors`, clipped. Returns the lanes with no NaN among them. */
static __attribute__((noinline)) ivec load_priors(const lane_context* context, lane_group group)
{
    vec* priors = context->scratch->priors;
    const int bits = llrs_per_codeword(context->plan->scheme);
    const float* from = context->job->in.priors + group.first * bits;
    if (group.count == LANES) {
        load_rows(from, bits, bits, priors);
    } else {
        for (int bit = 0; bit < bits; bit++)
            for (int lane = 0; lane < LANES; lane++)
                priors[bit][lane] = from[(lane < group.count ? lane : 0) * bits + bit];
    }
    ivec valid = splat_int(-1);
    for (int bit = 0; bit < bits; bit++) {
        valid &= vabs(priors[bit]) >= 0;
        priors[bit] = vclamp(priors[bit], splat(-strongest_prior), splat(strongest_prior));
    }
    const mimodet_scheme* scheme = context->plan->scheme;
    for (int symbol = 0; symbol < scheme->code.symbols; symbol++)
        for (int bit = constellation_of(scheme, symbol)->bits; bit < scheme->grid.bits; bit++)
            priors[symbol * scheme->grid.bits + bit] = splat(0); /* the padding */
    reorder_llrs(context, true, priors);
    return valid;
}

/* The labels i ^ i >> 1 differ by one bit from one to the next, so one addition gives each its
 * -ln P(label), less that of the likeliest. `priors` start from the highest bit. */
INLINE vec next_prior_cost(const vec* priors, int bits, int i, vec before)
{
    if (i) {
        const int bit = __builtin_ctz(i);
        return i >> bit & 2 ? before + priors[bits - 1 - bit] : before - priors[bits - 1 - bit];
    }
    vec cost = {0};
    for (int bit = 0; bit < bits; bit++)
        cost += vmax(priors[bit], splat(0));
    return cost;
}

/* The same for a label in each lane. */
INLINE vec prior_cost_of(const vec* priors, int bits, ivec label)
{
    vec cost = next_prior_cost(priors, bits, 0, splat(0));
    for (int bit = 0; bit < bits; bit++)
        cost -= keep_where_bit(priors[bits - 1 - bit], label, splat_int(1 << bit));
    return cost;
}

/* Takes the priors, which may be NULL, out of the LLRs. Then it scales and clips them. */
INLINE void make_extrinsic(const lane_context* context, const vec* priors, int bits,
                           real factor, vec* llrs)
{
    const vec clip = splat(context->tables->llr_clip);
    for (int bit = 0; bit < bits; bit++)
        llrs[bit] =
            vclamp((priors ? llrs[bit] - priors[bit] : llrs[bit]) * factor, -clip, clip);
}
