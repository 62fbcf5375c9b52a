/* SPDX-License-Identifier: GPL-3.0-or-later */
/* `lord` on a grid. From the metrics that lord_lists.h leaves,
 *
 *     LLR = attenuation (+-(counter - best) / noise_var - prior),
 *
 * which stages/list_trust.h then tempers. */
#pragma once

#include "lanes/grid/demap.h"
#include "lanes/grid/lord_lists.h"
#include "lanes/stages/list_trust.h"

INLINE void store_lord_labels(const lane_context* context, lane_group group,
                              bit_metrics* metrics)
{
    const mimodet_scheme* scheme = context->plan->scheme;
    FOR (symbol, 0, symbol_count(context))
        metrics->labels[symbol] =
            labels_of_cells(&scheme->grid, grid_of_symbol(scheme, symbol),
                            metrics->labels[symbol], uses_gray_labels(scheme, false));
    store_label_rows(context, group, metrics->labels);
}

INLINE void store_lord_llrs(const lane_context* context, const lane_channel* channel,
                            const observation* seen, const bit_metrics* metrics)
{
    const vec* priors = context->job->in.priors ? context->scratch->priors : NULL;
    const int symbols = symbol_count(context);
    const int bits = context->plan->scheme->grid.bits;
    const vec inverse_noise = 1 / channel->noise_var;
    vec* llrs = context->scratch->llrs;
    for (int symbol = 0; symbol < symbols; symbol++)
        llrs_of_counters(metrics->counters + symbol * bits, metrics->labels[symbol], bits,
                         metrics->best, inverse_noise, llrs + symbol * bits);
    make_extrinsic(context, priors, symbols * bits, context->tables->lord_attenuation, llrs);
    const vec trust =
        trust_in_list(context, channel, metrics->best, priors, context->plan->lord_trust);
    if (mask_bits(trust < 1)) {
        demap_by_mmse(context, channel, seen);
        mix_llrs(context, trust);
    }
    store_llrs(context, seen->group, llrs);
}

static void detect_by_lord(const lane_context* context, const lane_channel* channel,
                           lane_group group, lord_workspace* restrict work)
{
    observation seen;
    observe(context, channel, group, &seen);
    ivec usable = in_range_lanes(channel, &seen);
    work->model.inverse = &channel->tree.steps;
    work->model.window = context->plan->lord_window;
    centre_model(context, &channel->factors, channel->tree.regulariser, seen.projection,
                 &work->model);
    if (context->job->in.priors) {
        usable &= load_priors(context, group);
        list_with_priors(context, channel->noise_var, work);
    } else {
        list_without_priors(context, context->job->out.llrs != NULL, work);
    }
    if (context->job->out.llrs)
        store_lord_llrs(context, channel, &seen, &work->metrics);
    else
        store_lord_labels(context, group, &work->metrics);
    report_finished(context, group, context->tables->lord_leaves);
    settle_precisely(context, group, mask_bits(usable & (vabs(work->metrics.best) < INFINITY)));
}
