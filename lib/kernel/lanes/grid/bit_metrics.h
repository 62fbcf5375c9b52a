/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What max-log keeps of a list of leaves: the best one's cost and labels, and for each bit the
 * least cost of a leaf that has it the other way, the counter-hypothesis. */
#pragma once

#include "lanes/stages/context.h"
#include <math.h>

enum { MAX_WINDOW = MIMODET_MAX_LORD_WINDOW };

typedef struct {
    vec best;
    ivec labels[MAX_LAYERS];
    vec counters[MAX_BITS]; /* by symbol, then from the lowest bit */
} bit_metrics;

/* One entry stays free, for the best leaf so far. */
typedef struct {
    vec costs[MAX_WINDOW + 1];
    ivec labels[MAX_LAYERS][MAX_WINDOW + 1];
} leaf_list;

INLINE void clear_metrics(const lane_context* context, bit_metrics* metrics)
{
    metrics->best = splat(INFINITY);
    FOR (symbol, 0, symbol_count(context))
        metrics->labels[symbol] = splat_int(0);
    for (int bit = 0; bit < llrs_per_codeword(context->plan->scheme); bit++)
        metrics->counters[bit] = splat(INFINITY);
}

/* For the lowest `bits` of one symbol. No leaf may be better than the best. */
INLINE void offer_counters(const vec* costs, const ivec* labels, int count, ivec best_label,
                           int bits, vec* counters)
{
    for (int bit = 0; bit < bits; bit += 2) {
        const ivec masks[2] = {splat_int(1 << bit), splat_int(2 << bit)};
        vec minimum[2] = {counters[bit], splat(INFINITY)};
        for (int leaf = 0; leaf < count; leaf++)
            FOR (i, 0, 2)
                minimum[i] =
                    min_where_bit(costs[leaf], minimum[i], labels[leaf] ^ best_label, masks[i]);
        counters[bit] = minimum[0];
        if (bit + 1 < bits)
            counters[bit + 1] = vmin(minimum[1], counters[bit + 1]);
    }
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
        const ivec better = list->costs[leaf] < best;
        best = vmin(list->costs[leaf], best);
        FOR (symbol, 0, symbols)
            labels[symbol] =
                (ivec)choose(better, (vec)list->labels[symbol][leaf], (vec)labels[symbol]);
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
                                          (vec)((uvec)label << (31 - bit)));
}
