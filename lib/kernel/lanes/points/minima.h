/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What max-log keeps of a point tree's leaves: the least cost with each bit at 0 and at 1. They
 * run by step, then as a symbol's LLRs do. */
#pragma once

#include "lanes/points/tree.h"

typedef struct {
    vec with[2][MAX_BITS];
} bit_minima;

INLINE void clear_minima(const lane_context* context, bit_minima* minima)
{
    for (int bit = 0; bit < llrs_per_codeword(context->plan->scheme); bit++)
        minima->with[0][bit] = minima->with[1][bit] = splat(INFINITY);
}

/* For the bits of the first `steps`. */
INLINE void offer_leaf(const lane_context* context, const lane_tree* tree, const ivec* labels,
                       int steps, vec cost, bit_minima* minima)
{
    for (int k = 0; k < steps; k++) {
        const int bits = tree->points[k]->bits;
        vec* with_zero = minima->with[0] + k * context->plan->scheme->grid.bits;
        vec* with_one = minima->with[1] + k * context->plan->scheme->grid.bits;
        for (int bit = 0; bit < bits; bit++) {
            const ivec mask = splat_int(1 << (bits - 1 - bit));
            with_zero[bit] = min_where_bit(cost, with_zero[bit], ~labels[k], mask);
            with_one[bit] = min_where_bit(cost, with_one[bit], labels[k], mask);
        }
    }
}

INLINE void minima_to_given_order(const lane_context* context, const lane_order* order,
                                  bit_minima* minima)
{
    for (int value = 0; value < 2; value++)
        to_given_order(order, symbol_count(context), context->plan->scheme->grid.bits,
                       minima->with[value]);
}

/* One symbol's, with their padding and before clipping, from minima in the given order. */
INLINE void llrs_of_minima(const lane_context* context, const bit_minima* minima, int symbol,
                           vec inverse_noise, vec* llrs)
{
    const int stride = context->plan->scheme->grid.bits;
    const int first = symbol * stride;
    for (int bit = 0; bit < stride; bit++)
        llrs[bit] =
            bit < context->tables->points[symbol].bits
                ? (minima->with[0][first + bit] - minima->with[1][first + bit]) * inverse_noise
                : splat(0);
}

/* `labels` are in that order, or by symbol if it is NULL. They are used up. */
INLINE void store_step_labels(const lane_context* context, lane_group group,
                              const lane_order* order, vec* labels)
{
    ivec given[MAX_LAYERS];
    if (order)
        to_given_order(order, symbol_count(context), 1, labels);
    FOR (symbol, 0, symbol_count(context))
        given[symbol] = (ivec)labels[symbol];
    store_label_rows(context, group, given);
}
