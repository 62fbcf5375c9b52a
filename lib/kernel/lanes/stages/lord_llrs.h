/* SPDX-License-Identifier: GPL-3.0-or-later */
/* How both engines' `lord` ends:
 *
 *     LLR = attenuation (the lists' LLR - prior),
 *
 * which list_trust.h then tempers. */
#pragma once

#include "lanes/stages/list_trust.h"
#include "lanes/stages/log_map.h"
#include "lanes/stages/priors.h"

typedef void mmse_demapper(const lane_context* context, const lane_channel* channel,
                           const observation* seen);

/* The lanes whose LLRs are exact enough for `ml`. `cost` is the best leaf's. */
static __attribute__((noinline)) ivec are_sums_exact(const lane_context* context,
                                                     const lane_channel* channel,
                                                     const observation* seen, const vec* priors,
                                                     vec cost)
{
    const int bits = llrs_per_codeword(context->plan->scheme);
    const vec error =
        (seen->margin + channel->tolerance * (cost + channel->corner)) / channel->noise_var;
    vec* extrinsic = context->scratch->other_llrs;
    ivec exact = splat_int(-1);
    for (int bit = 0; bit < bits; bit++) {
        const vec prior = priors ? priors[bit] : splat(0);
        extrinsic[bit] = context->scratch->llrs[bit] - prior;
        exact &= vabs(prior) < strongest_prior;
    }
    return exact & clip_llrs(context, error, channel->tolerance, bits, extrinsic);
}

/* From the lists' LLRs in the scratch. `cost` is the best leaf's, without the channel's corner.
 * Returns the lanes that are settled. */
INLINE ivec store_lord_llrs(const lane_context* context, const lane_channel* channel,
                            const observation* seen, vec cost, mmse_demapper* demap_by_mmse)
{
    const vec* priors = context->job->in.priors ? context->scratch->priors : NULL;
    ivec settled = context->plan->algorithm->sums_exactly
                       ? are_sums_exact(context, channel, seen, priors, cost)
                       : splat_int(-1);
    make_extrinsic(context, priors, llrs_per_codeword(context->plan->scheme),
                   context->tables->lord_attenuation, context->scratch->llrs);
    /* A list's costs are expanded squares, and a strong stream's can round a weak one's away.
     */
    if (HAS_LISTS && !IS_DOUBLE)
        settled &= clip_llrs(context, seen->margin / (8 * channel->noise_var), splat(0),
                             llrs_per_codeword(context->plan->scheme), context->scratch->llrs);
    const vec trust = trust_in_list(context, channel, cost, priors, context->plan->lord_trust);
    vec shares[MAX_SYMBOLS];
    vec least = trust;
    FOR (symbol, 0, symbol_count(context)) {
        shares[symbol] = trust * trust_in_window(context, channel, symbol);
        least = vmin(shares[symbol], least);
    }
    if (mask_bits(least < 1)) {
        demap_by_mmse(context, channel, seen);
        for (int symbol = 0; symbol < symbol_count(context); symbol++)
            mix_symbol_llrs(context, symbol, shares[symbol]);
    }
    store_llrs(context, seen->group, context->scratch->llrs);
    return settled;
}
