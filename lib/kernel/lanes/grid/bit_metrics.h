/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What max-log keeps of a list of leaves: the best one's cost and labels, and for each bit the
 * least cost of a leaf that has it the other way, the counter-hypothesis. */
#pragma once

#include "lanes/stages/context.h"
#include <math.h>

/* Of the leaves that are worked on together. Arrays of an odd length do not meet in the cache.
 */
enum { MAX_WINDOW = MIMODET_MAX_LORD_WINDOW, MAX_LEAVES = 2 * MAX_WINDOW + 1 };

typedef struct {
    vec best;
    ivec labels[MAX_LAYERS];
    vec counters[MAX_BITS]; /* by symbol, then from the lowest bit */
} bit_metrics;

/* One entry stays free, for the best leaf so far. */
typedef struct {
    vec costs[MAX_LEAVES];
    ivec labels[MAX_LAYERS][MAX_LEAVES];
} leaf_list;

INLINE void clear_metrics(const lane_context* context, bit_metrics* metrics)
{
    metrics->best = splat(INFINITY);
    FOR (symbol, 0, symbol_count(context))
        metrics->labels[symbol] = splat_int(0);
    for (int bit = 0; bit < llrs_per_codeword(context->plan->scheme); bit++)
        metrics->counters[bit] = splat(INFINITY);
}

/* For a constant `width` of up to 8 bits, from `first`. */
INLINE void offer_some_counters(const vec* costs, const ivec* labels, int count,
                                ivec best_label, int first, int width, vec* counters)
{
    vec minimum[8];
    FOR (i, 0, width)
        minimum[i] = counters[first + i];
    for (int leaf = 0; leaf < count; leaf++)
        FOR (i, 0, width)
            minimum[i] =
                min_at_bit(costs[leaf], minimum[i], labels[leaf] ^ best_label, first + i);
    FOR (i, 0, width)
        counters[first + i] = minimum[i];
}

/* For the lowest `bits` of one symbol. No leaf may be better than the best. */
static __attribute__((noinline)) void offer_counters(const vec* costs, const ivec* labels,
                                                     int count, ivec best_label, int bits,
                                                     vec* counters)
{
    int bit = bits >= 8 ? 8 : bits >= 6 ? 6 : bits >= 4 ? 4 : bits == 3 ? 3 : 0;
    if (bit == 8)
        offer_some_counters(costs, labels, count, best_label, 0, 8, counters);
    else if (bit == 6)
        offer_some_counters(costs, labels, count, best_label, 0, 6, counters);
    else if (bit == 4)
        offer_some_counters(costs, labels, count, best_label, 0, 4, counters);
    else if (bit == 3)
        offer_some_counters(costs, labels, count, best_label, 0, 3, counters);
    for (; bit + 2 <= bits; bit += 2)
        offer_some_counters(costs, labels, count, best_label, bit, 2, counters);
    if (bit < bits)
        offer_some_counters(costs, labels, count, best_label, bit, 1, counters);
}

/* Where the best leaf changes, the old one is the counter-hypothesis of each bit that flips. */
static __attribute__((noinline)) void merge_leaves(const lane_context* context,
                                                   leaf_list* restrict list, int count,
                                                   bool has_llrs, bit_metrics* restrict metrics)
{
    const int symbols = symbol_count(context);
    const int bits = context->plan->scheme->grid.bits;
    ivec labels[MAX_LAYERS];
    vec best = list->costs[count] = metrics->best;
    FOR (symbol, 0, symbols)
        labels[symbol] = list->labels[symbol][count] = metrics->labels[symbol];
    for (int leaf = 0; leaf < count; leaf++) {
        FOR (symbol, 0, symbols)
            labels[symbol] = (ivec)choose_if_less(
                list->costs[leaf], best, (vec)list->labels[symbol][leaf], (vec)labels[symbol]);
        best = vmin(list->costs[leaf], best);
    }
    metrics->best = best;
    FOR (symbol, 0, symbols)
        metrics->labels[symbol] = labels[symbol];
    for (int symbol = 0; has_llrs && symbol < symbols; symbol++)
        offer_counters(list->costs, list->labels[symbol], count + 1, metrics->labels[symbol],
                       bits, metrics->counters + symbol * bits);
}

/* One symbol's or axis's LLRs, before clipping. */
INLINE void llrs_of_counters(const vec* counters, ivec label, int bits, vec best,
                             vec inverse_noise, vec* llrs)
{
    for (int bit = 0; bit < bits; bit++)
        llrs[bits - 1 - bit] = times_sign((best - counters[bit]) * inverse_noise,
                                          (vec)((uvec)label << (LANE_BITS - 1 - bit)));
}
