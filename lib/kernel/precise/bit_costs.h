/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The least cost seen with each bit of a codeword at 0 and at 1: all that max-log needs.
 * Log-MAP keeps -unit ln of the sum of exp(-cost / unit) in its place. */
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
    bool sums; /* for log-MAP; false once cleared */
    double of[MAX_CODEWORD_BITS][2];
} bit_costs;

static inline void bit_costs_clear(bit_costs* costs, const mimodet_scheme* scheme,
                                   const float* priors, double unit)
{
    costs->scheme = scheme;
    costs->priors = priors;
    costs->unit = unit;
    costs->sums = false;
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

/* -unit ln(exp(-a / unit) + exp(-b / unit)), the Jacobian logarithm. */
static inline double soft_min(double a, double b, double unit)
{
    const double gap = fabs(a - b) / unit;
    return min(a, b) - (gap < 30 ? unit * log1p(exp(-gap)) : 0);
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
        const double before = costs->of[bit][value];
        costs->of[bit][value] =
            costs->sums ? soft_min(extrinsic, before, costs->unit) : min(extrinsic, before);
    }
}

/* The bits that a step of a tree decides alone: a list's label, or those of a grid's axis. */
typedef struct {
    int symbol;
    int32_t label;
    uint32_t mask;
} decided_bits;

static inline decided_bits bits_of_choice(const mimodet_scheme* scheme, int dim, int choice)
{
    const int symbol = symbol_of_dim(scheme, dim);
    if (scheme->has_lists)
        return (decided_bits){symbol, choice, all_bits(scheme, symbol)};
    const constellation* grid = grid_of_symbol(scheme, symbol);
    const bool is_second = dim % grid->axis_count;
    return (decided_bits){symbol,
                          label_of_levels(grid, is_second ? 0 : choice, is_second ? choice : 0),
                          axis_of_dim(scheme, dim)->own_bits};
}

static inline double choice_prior_cost(const bit_costs* costs, int dim, int choice)
{
    const decided_bits own = bits_of_choice(costs->scheme, dim, choice);
    return label_prior_cost(costs, own.symbol, own.label, own.mask);
}

static inline void bit_costs_offer_choice(bit_costs* costs, int dim, int choice, double cost)
{
    const decided_bits own = bits_of_choice(costs->scheme, dim, choice);
    bit_costs_offer(costs, own.symbol, own.label, own.mask, cost);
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
