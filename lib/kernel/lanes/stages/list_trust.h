/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Tempers the LLRs of `lord` and `kbest` with MMSE's. precise/list_trust.h has the method:
 *
 *     open  = surprise / the nats of a codeword
 *     score = (information - cost / noise_var) / those nats - open + known_bonus (1 - open)^2
 *     LLR   = MMSE's + trust(score) (the list's - MMSE's) */
#pragma once

#include "lanes/stages/observe.h"
#include "precise/list_trust.h"

/* From 0 to 1. `cost` is the best leaf's, without the channel's corner. `priors` may be NULL.
 */
INLINE vec trust_in_list(const lane_context* context, const lane_channel* channel, vec cost,
                         const vec* priors, trust_ramp ramp)
{
    if (ramp.full == -INFINITY)
        return splat(1);
    const real bits = context->tables->codeword_bits;
    const int padded_bits = llrs_per_codeword(context->plan->scheme);
    vec open_bits = splat(priors ? bits - (real)padded_bits : bits);
    for (int bit = 0; priors && bit < padded_bits; bit++) {
        const vec doubt = vmax(1 - vabs(priors[bit]) * (1 / surprise_reach), splat(0));
        open_bits += doubt * doubt;
    }
    const vec open = open_bits / bits;
    const vec fit = channel->mmse.information - cost / channel->mmse.noise_var;
    const vec score =
        fit * ((real)M_LOG2E / bits) - open + ramp.known_bonus * (1 - open) * (1 - open);
    return vclamp((score - ramp.none) / (ramp.full - ramp.none), splat(0), splat(1));
}

/* The unbiased MMSE estimate of each dimension, and the weight of each layer's squared error.
 */
INLINE void estimate_by_mmse(const lane_context* context, const lane_channel* channel,
                             const observation* seen, vec* centres, vec* weights)
{
    const int n = shape_of(context).layers;
    const mmse_summary* mmse = &channel->mmse;
    entry biased[MAX_LAYERS];
    solve(&channel->factors, n, seen->projection, biased);
    for (int k = 0; k < n; k++) {
        const vec bias = vmax(1 - mmse->regularisers[k] * mmse->variances[k], splat(min_bias));
        weights[k] = bias / (mmse->variances[k] * mmse->noise_var);
        FOR (p, 0, PARTS)
            centres[k * PARTS + p] = biased[k].part[p] / bias;
    }
}

/* From 0 to 1. */
INLINE vec trust_in_window(const lane_context* context, const lane_channel* channel, int symbol)
{
    const real factor = context->tables->window_cost_factors[symbol];
    if (factor == 0)
        return splat(1);
    const int layer = symbol * (shape_of(context).two_axes ? 2 : 1) / PARTS;
    const vec nats = factor * channel->mmse.energies[layer] * (1 / channel->mmse.noise_var);
    return vclamp((nats - least_window_nats) * (1 / (full_window_nats - least_window_nats)),
                  splat(0), splat(1));
}

/* Keeps this share of a symbol's LLRs in the scratch's `llrs`, and takes the rest from
 * `other_llrs`. Both are clipped. */
INLINE void mix_symbol_llrs(const lane_context* context, int symbol, vec share)
{
    const int bits = context->plan->scheme->grid.bits;
    vec* llrs = context->scratch->llrs + symbol * bits;
    const vec* other = context->scratch->other_llrs + symbol * bits;
    for (int bit = 0; bit < bits; bit++)
        llrs[bit] = choose(share < 1, other[bit] + share * (llrs[bit] - other[bit]), llrs[bit]);
}

/* With MMSE's LLRs in `other_llrs`. A bit is first made no surer than the spread of the leaves'
 * costs, or than MMSE's. */
INLINE void temper_kbest_llrs(const lane_context* context, const lane_channel* channel,
                              vec best, vec worst)
{
    const vec clip = splat(context->tables->llr_clip);
    const vec spread =
        vclamp((worst - best) / channel->noise_var, splat((real)min_llr(context->plan)), clip);
    vec* llrs = context->scratch->llrs;
    const vec* linear = context->scratch->other_llrs;
    for (int bit = 0; bit < llrs_per_codeword(context->plan->scheme); bit++)
        llrs[bit] = vclamp(llrs[bit], vmin(linear[bit], -spread), vmax(linear[bit], spread));
    const vec trust = trust_in_list(context, channel, best - channel->corner, NULL,
                                    context->plan->kbest_trust);
    for (int symbol = 0; symbol < symbol_count(context); symbol++)
        mix_symbol_llrs(context, symbol, trust * trust_in_window(context, channel, symbol));
}
