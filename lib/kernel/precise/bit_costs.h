/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The least cost seen with each bit of a codeword at 0 and at 1: all that max-log needs. */
#pragma once

#include "common/arithmetic.h"
#include "plan/plan.h"
#include <math.h>

enum { MAX_CODEWORD_BITS = MAX_SYMBOLS * MAX_BITS_PER_SYMBOL };

typedef struct {
    int count;
    double of[MAX_CODEWORD_BITS][2];
} bit_costs;

static inline void bit_costs_clear(bit_costs* costs, const mimodet_scheme* scheme)
{
    costs->count = llrs_per_codeword(scheme);
    for (int bit = 0; bit < costs->count; bit++)
        costs->of[bit][0] = costs->of[bit][1] = INFINITY;
}

static inline void bit_costs_offer(bit_costs* costs, int bits, int symbol, int32_t label,
                                   double cost)
{
    for (int bit = 0; bit < bits; bit++) {
        double* minimum = &costs->of[symbol * bits + bit][label >> (bits - 1 - bit) & 1];
        *minimum = min(cost, *minimum);
    }
}

/* -ln P(value) of a bit, less that of its likelier value. A prior beyond the limit is certain,
 * and would only swamp the distances in rounding. */
static inline double prior_cost(const float* priors, int bit, int value)
{
    return priors ? clamp(value ? -priors[bit] : priors[bit], 0, 1e6) : 0;
}

/* Of a whole label, whose priors start from its highest bit. */
static inline double label_prior_cost(const float* priors, int bits, int32_t label)
{
    double cost = 0;
    for (int bit = 0; bit < bits; bit++)
        cost += prior_cost(priors, bit, label >> (bits - 1 - bit) & 1);
    return cost;
}

/* For a label whose bits start at `first`, and whose cost holds their priors in this `unit`.
 * Each bit's own is left out, so that its LLR is extrinsic. */
static inline void bit_costs_offer_extrinsic(bit_costs* costs, int first, int bits,
                                             int32_t label, double cost, const float* priors,
                                             double unit)
{
    for (int bit = first; bit < first + bits; bit++) {
        const int value = label >> (first + bits - 1 - bit) & 1;
        const double extrinsic = cost - unit * prior_cost(priors, bit, value);
        /* NOLINTNEXTLINE(clang-analyzer-core.*): it supposes codewords with no bits */
        costs->of[bit][value] = min(extrinsic, costs->of[bit][value]);
    }
}

/* The least |LLR| of a bit whose counter-hypothesis was not found. */
static inline double min_llr(const detector_plan* plan)
{
    return min(1, plan->llr_clip / 4);
}

static inline void bit_costs_to_llrs(const bit_costs* costs, double noise_var, double clip,
                                     float* llrs)
{
    for (int bit = 0; bit < costs->count; bit++)
        llrs[bit] =
            (float)clamp((costs->of[bit][0] - costs->of[bit][1]) / noise_var, -clip, clip);
}
