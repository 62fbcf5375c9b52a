/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What log-MAP keeps of `lord`'s leaves on a grid with Gray labels; precise/lord.h has the
 * method. A root's first axis goes by the columns of its window, and its second by the rows. */
#pragma once

#include "lanes/grid/bit_metrics.h"
#include "lanes/stages/log_map.h"
#include "lanes/stages/store.h"

_Static_assert((int)MAX_EXACT_WINDOW <= MAX_LEAVES, "a row must fit among the leaves");

typedef struct {
    bool are_exact;
    vec noise_var, inverse_noise, inverse_reach;
    vec gains[MAX_LEAVES]; /* of the leaves in hand, over noise_var ln 2 */
    vec least;             /* of this root's leaves, without their gains */
    vec least_with_gain;
    bit_sums bits[MAX_BITS]; /* as the LLRs lie */
    vec costs[PARTS == 2 ? MAX_EXACT_WINDOW * MAX_EXACT_WINDOW
                         : MAX_EXACT_WINDOW]; /* less the gains, row by row */
} root_sums;

INLINE void start_sums(const lane_context* context, vec noise_var, root_sums* sums)
{
    sums->are_exact = context->plan->algorithm->sums_exactly;
    sums->noise_var = noise_var;
    sums->inverse_noise = 1 / noise_var;
    sums->inverse_reach = sums->inverse_noise * (1 / runner_up_reach);
}

static __attribute__((noinline)) vec exact_gain(const vec* costs, int count, vec least,
                                                vec inverse_noise)
{
    return (real)M_LOG2E * gain_of_sum(costs, count, 1, least, inverse_noise);
}

INLINE void add_row_to_sums(const vec* costs, const vec* gains, int count, int number,
                            root_sums* sums)
{
    const vec unit = sums->noise_var * (real)M_LN2;
    vec least = number ? sums->least : splat(INFINITY);
    vec least_with_gain = number ? sums->least_with_gain : splat(INFINITY);
    for (int leaf = 0; leaf < count; leaf++) {
        const vec own = sums->costs[number * count + leaf] = costs[leaf] - unit * gains[leaf];
        least = vmin(costs[leaf], least);
        least_with_gain = vmin(own, least_with_gain);
    }
    sums->least = least;
    sums->least_with_gain = least_with_gain;
}

/* These two give a value for each column, and then for each row. This one's are soft costs. */
static __attribute__((noinline)) void sum_lines(const root_sums* sums, int count,
                                                vec lines[][MAX_EXACT_WINDOW])
{
    const int length = PARTS == 2 ? count : 1;
    for (int p = 0; p < PARTS; p++) {
        for (int i = 0; i < count; i++) {
            const vec* first = sums->costs + (p ? i * count : i);
            const int stride = p ? 1 : count;
            vec least = first[0];
            for (int j = 1; j < length; j++)
                least = vmin(first[j * stride], least);
            lines[p][i] = least - sums->noise_var * gain_of_sum(first, length, stride, least,
                                                                sums->inverse_noise);
        }
    }
}

INLINE void sum_lines_roughly(const root_sums* restrict sums, int count,
                              vec lines[][MAX_EXACT_WINDOW])
{
    for (int row = 0; row < (PARTS == 2 ? count : 1); row++) {
        vec total = {0};
        for (int column = 0; column < count; column++) {
            const vec chance = rough_exp(
                sums->least_with_gain - sums->costs[row * count + column], sums->inverse_noise);
            lines[0][column] = row ? lines[0][column] + chance : chance;
            total += chance;
        }
        if (PARTS == 2)
            lines[PARTS - 1][row] = total;
    }
}

static __attribute__((noinline)) void sum_root_bits(const lane_context* context, int root,
                                                    const vec* column_levels,
                                                    const vec* row_levels, int count,
                                                    root_sums* restrict sums)
{
    const constellation* grid = &context->plan->scheme->grid;
    const int axes = shape_of(context).two_axes ? 2 : 1;
    const bool is_rough = sums_roughly(context);
    vec lines[PARTS][MAX_EXACT_WINDOW];
    if (is_rough)
        sum_lines_roughly(sums, count, lines);
    else
        sum_lines(sums, count, lines);
    for (int p = 0; p < PARTS; p++) {
        const int dim = root * PARTS + p;
        const int bits = grid->axes[dim % axes].bits;
        bit_sums* own =
            sums->bits + dim / axes * grid->bits + (dim % axes ? 0 : grid->axes[1].bits);
        ivec labels[MAX_EXACT_WINDOW];
        for (int i = 0; i < count; i++)
            labels[i] = gray_code(to_int((p ? row_levels : column_levels)[i]));
        if (is_rough)
            sum_chances_by_bit(lines[p], labels, count, bits, sums->least_with_gain,
                               sums->noise_var, own);
        else
            sum_by_bit(lines[p], labels, count, bits, sums->noise_var, own);
        if (!lord_lists_all(context->plan))
            credit_shared_leaves(sums->least, sums->noise_var, sums->inverse_noise, bits, own);
    }
}

/* One symbol's LLRs, before clipping. The other roots' leaves bound each sum. */
INLINE void llrs_of_sums(const root_sums* sums, const bit_metrics* metrics, int symbol,
                         int bits, bool shares, vec* llrs)
{
    for (int bit = 0; bit < bits; bit++) {
        bit_sums own = sums->bits[symbol * bits + bit];
        if (shares) {
            const ivec is_one = (metrics->labels[symbol] >> (bits - 1 - bit) & 1) != 0;
            const vec counter = metrics->counters[symbol * bits + bits - 1 - bit];
            own.with[0] = vmin(own.with[0], choose(is_one, counter, metrics->best));
            own.with[1] = vmin(own.with[1], choose(is_one, metrics->best, counter));
        }
        llrs[bit] = (own.with[0] - own.with[1]) * sums->inverse_noise;
    }
}
