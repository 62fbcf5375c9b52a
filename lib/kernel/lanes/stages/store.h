/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Moves results from lanes to the caller's arrays. Every lane in use is written; the caller
 * writes over those that were not settled.
 *
 * Where a constellation's labels are Gray labels in another order, the lanes work with the Gray
 * labels, and their LLRs are put in order here. With mixed QAM, they work with the labels of
 * the largest grid, of which a smaller one takes a corner. Its unused bits become the padding.
 * A symbol's LLRs start from its highest bit. */
#pragma once

#include "lanes/simd/transpose.h"
#include "lanes/stages/context.h"
#include <string.h>

/* Clamped, because a lane of bad input may hold anything. */
INLINE ivec level_index(const lane_context* context, const vec* levels, int dim)
{
    const vec edge = splat(edge_of(context, dim));
    return to_int(vclamp(levels[dim], -edge, edge) + edge);
}

INLINE ivec gray_code(ivec index)
{
    return index ^ index >> 1;
}

INLINE bool uses_gray_labels(const mimodet_scheme* scheme, bool for_llrs)
{
    return for_llrs ? scheme->grid.is_gray
                    : !scheme->grid.label_of_cell && !(LAYERS_DIFFER && scheme->is_mixed);
}

static __attribute__((noinline, pure)) ivec own_labels(const constellation* grid,
                                                       const constellation* own, ivec cells)
{
    if (!own->label_of_cell) {
        const ivec first = cells & (grid->axes[0].levels - 1);
        return gray_code(first) | gray_code(cells >> grid->axes[0].bits) << own->axes[0].bits;
    }
    for (int lane = 0; lane < LANES; lane++)
        cells[lane] = label_of_levels(own, (int)cells[lane] & (grid->axes[0].levels - 1),
                                      (int)cells[lane] >> grid->axes[0].bits);
    return cells;
}

/* The cells are those of `grid`. The labels are its Gray labels, or else those of `own`. */
INLINE ivec labels_of_cells(const constellation* grid, const constellation* own, ivec cells,
                            bool as_gray)
{
    return __builtin_expect(as_gray, 1) ? cells ^ (cells >> 1 & ~(grid->axes[0].levels >> 1))
                                        : own_labels(grid, own, cells);
}

/* `levels` count from the middle of the grid. `for_llrs` gives the labels that the lanes work
 * with. */
INLINE ivec labels_in_lanes(const lane_context* context, const vec* levels, int symbol,
                            bool for_llrs)
{
    const constellation* grid = &context->plan->scheme->grid;
    const bool two_axes = shape_of(context).two_axes;
    const ivec first = level_index(context, levels, two_axes ? 2 * symbol : symbol);
    const ivec second = two_axes ? level_index(context, levels, 2 * symbol + 1) : splat_int(0);
    return labels_of_cells(grid, grid_of_symbol(context->plan->scheme, symbol),
                           first | second << grid->axes[0].bits,
                           uses_gray_labels(context->plan->scheme, for_llrs));
}

/* NOLINTBEGIN(clang-analyzer-core.uninitialized.Assign): it lets symbol_count() change */
INLINE void store_label_rows(const lane_context* context, lane_group group, const ivec* labels)
{
    const int symbols = symbol_count(context);
    int32_t* out = job_labels(context->job, group.first);
    /* With a constant count, the compiler turns this into shuffles. */
    if (group.count == LANES) {
        for (int lane = 0; lane < LANES; lane++)
            FOR (symbol, 0, symbols)
                out[lane * symbols + symbol] = (int32_t)labels[symbol][lane];
        return;
    }
    for (int lane = 0; lane < group.count; lane++)
        FOR (symbol, 0, symbols)
            *out++ = (int32_t)labels[symbol][lane];
}
/* NOLINTEND(clang-analyzer-core.uninitialized.Assign) */

INLINE void store_labels(const lane_context* context, lane_group group, const vec* levels)
{
    ivec labels[MAX_LAYERS];
    FOR (symbol, 0, symbol_count(context))
        labels[symbol] = labels_in_lanes(context, levels, symbol, false);
    store_label_rows(context, group, labels);
}

/* One symbol's LLRs, from the Gray labels' order to the constellation's or back. */
static __attribute__((noinline)) void reorder_gray_llrs(const llr_places* places, int bits,
                                                        bool to_gray, vec* llrs)
{
    vec before[2 * MAX_AXIS_BITS];
    memcpy(before, llrs, bits * sizeof *llrs);
    for (int bit = 0; bit < bits; bit++) {
        const int own = places->positions[bit];
        const int gray = bits - 1 - bit;
        llrs[to_gray ? gray : own] = places->signs[bit] * before[to_gray ? own : gray];
    }
}

INLINE void reorder_llrs(const lane_context* context, bool to_gray, vec* llrs)
{
    const constellation* grid = &context->plan->scheme->grid;
    if (context->plan->scheme->is_mixed || (grid->is_gray && grid->label_of_cell))
        for (int symbol = 0; symbol < symbol_count(context); symbol++)
            reorder_gray_llrs(&context->tables->places[symbol], grid->bits, to_gray,
                              llrs + symbol * grid->bits);
}

/* All of the codewords' LLRs, which it uses up. */
static __attribute__((noinline)) void store_llrs(const lane_context* context, lane_group group,
                                                 vec* llrs)
{
    reorder_llrs(context, false, llrs);
    store_rows(llrs, llrs_per_codeword(context->plan->scheme), group.count,
               job_llrs(context->job, group.first));
}

/* The same, and quicker where their `count` is a constant. */
INLINE void store_counted_llrs(const lane_context* context, lane_group group, int count,
                               vec* llrs)
{
    const mimodet_scheme* scheme = context->plan->scheme;
    if (__builtin_constant_p(count) && group.count == LANES &&
        uses_gray_labels(scheme, false)) {
        store_rows(llrs, count, LANES, context->job->out.llrs + group.first * count);
        return;
    }
    for (int bit = 0; bit < count; bit++)
        context->scratch->llrs[bit] = llrs[bit];
    store_llrs(context, group, context->scratch->llrs);
}

INLINE void report_finished(const lane_context* context, lane_group group, int64_t nodes)
{
    const mimodet_output* out = &context->job->out;
    int64_t* node_counts = out->nodes;
    uint8_t* statuses = out->status;
    const int count = group.count;
    if (count == LANES && node_counts && statuses) {
        FOR (lane, 0, LANES)
            node_counts[group.first + lane] = nodes;
        memset(statuses + group.first, MIMODET_FINISHED, LANES);
    } else if (node_counts || statuses) {
        for (int lane = 0; lane < count; lane++)
            job_report(context->job, group.first + lane, nodes, MIMODET_FINISHED);
    }
}

INLINE void settle_precisely(const lane_context* context, lane_group group, unsigned settled)
{
    FOR_EACH_LANE (lane, lanes_in_use(group) & ~settled)
        try_more_precisely(context, group.first + lane);
}
