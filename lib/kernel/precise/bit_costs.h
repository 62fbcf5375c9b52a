/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The least cost seen with each bit of a codeword at 0 and at 1: all that max-log needs. */
#pragma once

#include "common/arithmetic.h"
#include "plan/plan.h"
#include <math.h>

enum { MAX_CODEWORD_BITS = MAX_SYMBOLS * MAX_BITS_PER_SYMBOL };

/* Beyond this a prior is as good as certain to an approximate detector, and would only swamp
 * the distances in single precision. */
static const float strongest_prior = 64;

typedef struct {
    const mimodet_scheme* scheme;
    /* May be NULL. A leaf's cost holds its priors in this `unit`, but a bit's costs leave out
     * its own, so that its LLR is extrinsic. */
    const float* priors;
    double unit;
    double of[MAX_CODEWORD_BITS][2];
} bit_costs;

static inline void bit_costs_clear(bit_costs* costs, const mimodet_scheme* scheme,
                                   const float* priors, double unit)
{
    costs->scheme = scheme;
    costs->priors = priors;
    costs->unit = unit;
    for (int bit = 0; bit < llrs_per_codeword(scheme); bit++)
        costs->of[bit][0] = costs->of[bit][1] = INFINITY;
}

/* Where a bit of a symbol's label stands among the codeword's LLRs. */
static inline int index_of_bit(const mimodet_scheme* scheme, int symbol, int shift)
{
    return symbol * scheme->grid.bits + constellation_of(scheme, symbol)->bits - 1 - shift;
}

static inline uint32_t all_bits(const mimodet_scheme* scheme, int symbol)
{
    return (1U << constellation_of(scheme, symbol)->bits) - 1;
}

/* -ln P(value) of a bit, less that of its likelier value. */
static inline double prior_cost(const float* priors, int bit, int value)
{
    return priors ? clamp(value ? -priors[bit] : priors[bit], 0, 1e6) : 0;
}

/* Of the bits of a label that `mask` has, in the costs' unit. */
static inline double label_prior_cost(const bit_costs* costs, int symbol, int32_t label,
                                      uint32_t mask)
{
    double cost = 0;
    for (; costs->priors && mask; mask &= mask - 1) {
        const int shift = __builtin_ctz(mask);
        cost += prior_cost(costs->priors, index_of_bit(costs->scheme, symbol, shift),
                           label >> shift & 1);
    }
    return costs->unit * cost;
}

/* For the bits of a label that `mask` has. */
static inline void bit_costs_offer(bit_costs* costs, int symbol, int32_t label, uint32_t mask,
                                   double cost)
{
    for (; mask; mask &= mask - 1) {
        const int shift = __builtin_ctz(mask);
        const int bit = index_of_bit(costs->scheme, symbol, shift);
        const int value = label >> shift & 1;
        const double extrinsic = cost - costs->unit * prior_cost(costs->priors, bit, value);
        /* NOLINTNEXTLINE(clang-analyzer-core.*): it supposes codewords with no bits */
        costs->of[bit][value] = min(extrinsic, costs->of[bit][value]);
    }
}

static inline void bit_costs_offer_leaf(bit_costs* costs, const int* levels, double cost)
{
    for (int symbol = 0; symbol < costs->scheme->code.symbols; symbol++)
        bit_costs_offer(costs, symbol, label_of_symbol(costs->scheme, levels, symbol),
                        all_bits(costs->scheme, symbol), cost);
}

static inline void bit_costs_to_llrs(const bit_costs* costs, double factor, double clip,
                                     float* llrs)
{
    for (int bit = 0; bit < llrs_per_codeword(costs->scheme); bit++)
        llrs[bit] = (float)clamp((costs->of[bit][0] - costs->of[bit][1]) * factor / costs->unit,
                                 -clip, clip);
}
