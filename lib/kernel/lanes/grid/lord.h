/* SPDX-License-Identifier: GPL-3.0-or-later */
/* `lord` on a grid. From the metrics that lord_lists.h leaves, max-log gives
 *
 *     LLR = +-(counter - best) / noise_var.
 *
 * Log-MAP is in root_sums.h. */
#pragma once

#include "lanes/grid/demap.h"
#include "lanes/grid/lord_lists.h"
#include "lanes/stages/lord_llrs.h"

INLINE void store_lord_labels(const lane_context* context, const lane_channel* channel,
                              lane_group group, const bit_metrics* metrics)
{
    const mimodet_scheme* scheme = context->plan->scheme;
    vec cells[MAX_LAYERS];
    ivec labels[MAX_LAYERS];
    FOR (symbol, 0, symbol_count(context))
        cells[symbol] = (vec)metrics->labels[symbol];
    if (context->plan->narrow_roots)
        to_given_order(&channel->order, shape_of(context).layers, 1, cells);
    FOR (symbol, 0, symbol_count(context))
        labels[symbol] = labels_of_cells(&scheme->grid, grid_of_symbol(scheme, symbol),
                                         (ivec)cells[symbol], uses_gray_labels(scheme, false));
    store_label_rows(context, group, labels);
}

INLINE void find_list_llrs(const lane_context* context, vec noise_var,
                           const lord_workspace* work)
{
    const bit_metrics* metrics = &work->metrics;
    const int bits = context->plan->scheme->grid.bits;
    const vec inverse_noise = 1 / noise_var;
    for (int symbol = 0; symbol < symbol_count(context); symbol++) {
        vec* llrs = context->scratch->llrs + symbol * bits;
        if (gives_log_map(context))
            llrs_of_sums(&work->sums, metrics, symbol, bits, !lord_lists_all(context->plan),
                         llrs);
        else
            llrs_of_counters(metrics->counters + symbol * bits, metrics->labels[symbol], bits,
                             metrics->best, inverse_noise, llrs);
    }
}

/* With narrow roots, the lists have the streams by strength. This moves a value for each bit to
 * that order, or back. */
static __attribute__((noinline)) void
sort_bits(const lane_context* context, const lane_channel* channel, bool is_back, vec* values)
{
    const int n = shape_of(context).layers;
    const int bits = context->plan->scheme->grid.bits;
    if (context->plan->narrow_roots && is_back)
        to_given_order(&channel->order, n, bits, values);
    else if (context->plan->narrow_roots)
        to_layer_order(&channel->order, n, bits, values);
}

static void detect_by_lord(const lane_context* context, const lane_channel* channel,
                           lane_group group, lord_workspace* restrict work)
{
    const detector_plan* plan = context->plan;
    vec* priors = context->scratch->priors;
    observation seen;
    observe_inline(context, channel, group, &seen);
    ivec usable = in_range_lanes(channel, &seen);
    work->model.inverse = &channel->tree.steps;
    work->model.trees = trees_of(context, channel);
    work->model.window = plan->lord_window;
    work->model.narrow_roots = narrow_roots(plan, context->job->in.priors);
    centre_model(context, &channel->factors, channel->tree.regulariser, seen.projection,
                 &work->model);
    if (plan->narrow_roots)
        entries_to_layer_order(&channel->order, shape_of(context).layers, 1,
                               work->model.centres);
    if (gives_log_map(context))
        start_sums(context, channel->noise_var, &work->sums);
    /* Exact sums try every level, as priors do. */
    if (context->job->in.priors || plan->algorithm->sums_exactly) {
        if (context->job->in.priors)
            usable &= load_priors(context, group);
        else
            memset(priors, 0, llrs_per_codeword(plan->scheme) * sizeof(vec));
        sort_bits(context, channel, false, priors);
        list_with_priors(context, channel->noise_var, work);
        sort_bits(context, channel, true, priors);
    } else if (gives_log_map(context)) {
        sum_without_priors(context, work);
    } else {
        list_without_priors(context, context->job->out.llrs != NULL, work);
    }
    if (context->job->out.llrs) {
        find_list_llrs(context, channel->noise_var, work);
        sort_bits(context, channel, true, context->scratch->llrs);
        usable &= store_lord_llrs(context, channel, &seen, work->metrics.best, demap_by_mmse);
    } else {
        store_lord_labels(context, channel, group, &work->metrics);
    }
    report_finished(context, group,
                    context->tables->lord_leaves[context->job->in.priors != NULL]);
    settle_precisely(context, group, mask_bits(usable & (vabs(work->metrics.best) < INFINITY)));
}
