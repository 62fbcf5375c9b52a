/* SPDX-License-Identifier: GPL-3.0-or-later */
/* `lord`, as in algorithms/lord.c, at the same cost for every codeword. */
#pragma once

#include "lanes/lord_lists.h"
#include "lanes/observe.h"
#include "lanes/priors.h"

/* P(1) - P(0) = tanh(llr / 2), by a rational function that reaches 1 at an LLR of 6. */
INLINE vec soft_bit(vec llr)
{
    const vec x = vclamp(llr, splat(-6), splat(6));
    return x * (108 + x * x) / (216 + 18 * x * x);
}

/* The mean of an axis's level, from the middle, and its variance. It unfolds the Gray labels
 * from the lowest bit, as demap.h folds them. `priors` start from the highest. */
INLINE vec soft_level(const vec* priors, int bits, vec* variance)
{
    vec size = splat(0.5F);
    vec power = splat(0.25F);
    for (int bit = 0; bit + 1 < bits; bit++) {
        const float half = (float)(1 << bit);
        const vec mean = soft_bit(priors[bits - 1 - bit]) * size;
        power += half * half - 2 * half * mean;
        size = half - mean;
    }
    const vec mean = soft_bit(priors[0]) * size;
    *variance = power - mean * mean;
    return mean;
}

INLINE vec lord_regulariser(const lane_context* context, const lane_channel* channel,
                            vec regulariser)
{
    return vclamp(regulariser, channel->column_energy * context->tables->min_regulariser,
                  channel->column_energy * lord_max_regulariser);
}

/* Takes the layer's priors as a Gaussian, which moves its projection too. */
INLINE void inform_layer(const lane_context* context, const lane_channel* channel,
                         const vec* priors, int k, lord_layer* layer, entry* projection)
{
    const constellation* grid = &context->plan->scheme->grid;
    const int axes = shape_of(context).two_axes ? 2 : 1;
    entry mean;
    vec variance = {0};
    FOR (p, 0, PARTS) {
        const int axis = (k * PARTS + p) % axes;
        const int bits = grid->axes[axis].bits;
        const vec* own =
            priors + (k * PARTS + p) / axes * grid->bits + (axis ? 0 : grid->axes[1].bits);
        vec own_variance;
        mean.part[p] = soft_level(own, bits, &own_variance);
        variance += own_variance * (1.0F / PARTS);
        for (int bit = 0; bit < max_axis_bits(grid); bit++)
            layer->bit_costs[p * bits + bit] =
                bit < bits ? -own[bits - 1 - bit] * channel->noise_var : splat(0);
    }
    layer->regulariser = lord_regulariser(
        context, channel, channel->noise_var / (2 * vmax(variance, splat(lord_min_variance))));
    FOR (p, 0, PARTS) {
        layer->mean.part[p] += mean.part[p];
        projection->part[p] += layer->regulariser * mean.part[p];
    }
}

INLINE void store_lord_result(const lane_context* context, const lane_channel* channel,
                              lane_group group, const bit_metrics* metrics, const vec* priors)
{
    const int symbols = symbol_count(context);
    if (context->job->out.labels) {
        store_label_rows(context, group, metrics->labels);
        return;
    }
    const int bits = context->plan->scheme->grid.bits;
    const vec inverse_noise = 1 / channel->noise_var;
    LOCAL(context, vec, llrs, MAX_BITS);
    for (int symbol = 0; symbol < symbols; symbol++)
        llrs_of_counters(metrics->counters + symbol * bits, metrics->labels[symbol], bits,
                         metrics->best, inverse_noise, llrs + symbol * bits);
    make_extrinsic(context, priors, symbols * bits, context->tables->lord_attenuation, llrs);
    store_llrs(context, group, llrs);
}

static void detect_by_lord(const lane_context* context, const lane_channel* channel,
                           lane_group group)
{
    const int n = shape_of(context).layers;
    const bool informed = context->job->in.priors != NULL;
    observation seen;
    LOCAL(context, lord_model, model, 1);
    LOCAL(context, hermitian, factors, 1);
    LOCAL(context, bit_metrics, metrics, 1);
    LOCAL(context, vec, priors, MAX_BITS);
    vec regularisers[MAX_LAYERS];
    observe(context, channel, group, &seen);
    ivec usable = in_range_lanes(channel, &seen);
    FOR (k, 0, n)
        set_plain_layer(context, k,
                        lord_regulariser(context, channel,
                                         channel->noise_var *
                                             context->tables->tree_regularisers[OF_LAYER(k)]),
                        &model->layers[k]);
    if (informed) {
        usable &= load_priors(context, group, lord_strongest_prior, priors);
        for (int k = 0; k < n; k++)
            inform_layer(context, channel, priors, k, &model->layers[k], &seen.projection[k]);
    }
    FOR (k, 0, n)
        regularisers[k] = model->layers[k].regulariser;
    factorise_with_regulariser(&channel->factors, regularisers, n, factors);
    model->window = context->plan->lord_window;
    centre_model(context, factors, seen.projection, model);
    usable &=
        is_positive_definite(factors, n) &
        (rounding_bound / 2 * channel->strength * trace_of(&model->inverse, n) < max_tolerance);
    if (informed)
        list_with_priors(context, model, metrics);
    else
        list_without_priors(context, model, context->job->out.llrs != NULL, metrics);
    store_lord_result(context, channel, group, metrics, informed ? priors : NULL);
    report_finished(context, group, context->tables->lord_leaves);
    settle_precisely(context, group, mask_bits(usable & (vabs(metrics->best) < INFINITY)));
}
