/* SPDX-License-Identifier: GPL-3.0-or-later */
/* How far the LLRs of a list of leaves can be trusted.
 *
 * Max-log over a list is sure and wrong if the list has missed the sent point, or if very many
 * points explain y about as well. MMSE's LLRs are weaker, but right in both cases. So the best
 * leaf s is weighed against all others, whose sum is about p(y) for Gaussian symbols:
 *
 *     ln P(s) p(y | s) / p(y) = information - cost / noise_var - surprise
 *
 *     information = ln det(I + H'H Es / noise_var), in nats
 *     cost        = |y - H s|^2 plus its prior cost, less the MMSE estimate's own metric
 *     surprise    = -ln P of the codeword that the priors favour; ln 2 a bit without them
 *
 * Over the nats of a codeword this is its `score`: about -1 in noise alone, and above 0 where
 * one point stands out. MMSE's LLRs ignore priors, so the score gains the square of the share
 * of bits that those decide. Along the plan's trust_ramp, the LLRs move from MMSE's to the
 * list's.
 */
#pragma once

#include "precise/precise.h"

/* ln(1 + e^-|llr|) is about ln 2 (1 - |llr| / this)^2, and 0 beyond. */
static const float surprise_reach = 4;

/* A stream can be so weak that the levels beyond `lord`'s window fit y about as well as those
 * in it. Its bits then look sure, though they are not. So the trust in that stream's LLRs also
 * goes by the nats that half a window would cost it with all others known: from none at the
 * first of these, to full at the second. */
static const float least_window_nats = 1.5F, full_window_nats = 6;

/* That cost over the stream's energy / noise_var, or 0 if the list can hold the whole symbol.
 * The paths of `kbest` count as a window of 4. */
static inline float window_cost_factor(const detector_plan* plan, int symbol)
{
    const mimodet_scheme* scheme = plan->scheme;
    const int points = 1 << constellation_of(scheme, symbol)->bits;
    if (plan->algorithm->lanes == LANES_KBEST)
        return points <= plan->kbest_width ? 0 : 4;
    const int window = plan->lord_window;
    const bool holds_all = scheme->has_lists
                               ? window * window >= points
                               : window >= 1 << max_axis_bits(grid_of_symbol(scheme, symbol));
    return holds_all ? 0 : 0.25F * (float)(window * window);
}

/* The least |LLR| of a bit whose counter-hypothesis was not found. */
static inline double min_llr(const detector_plan* plan)
{
    return min(1, plan->llr_clip / 4);
}

/* `tree` is of the MMSE model, and `cost` is the best leaf's in it. */
void temper_llrs(precise_state* current, const search_tree* tree, double cost, trust_ramp ramp,
                 double clip, float* llrs);
