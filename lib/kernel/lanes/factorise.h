/* SPDX-License-Identifier: GPL-3.0-or-later */
/* All that depends on the channel alone, and how far rounding can have moved it. */
#pragma once

#include "lanes/effective.h"
#include <float.h>

/* Rounding moves a difference of two costs by about FLT_EPSILON times the energies that cancel
 * in it. This many times that is taken as its bound. It also covers rounding the input from
 * double precision, which adds half an epsilon to each value. */
static const float rounding_bound = 8 * FLT_EPSILON;
/* Lanes with larger bounds than these would mostly end in doubt, after a longer search. */
static const float max_tolerance = 0.02F;
static const float max_margin = 0.1F; /* as a share of a column's energy */

/* As search_tree in precise/tree.h. With P = (gram + regulariser)^-1 = L D L', the weights are
 * 1 / D and the feedback is L; taking the least entry of D first is the V-BLAST order. */
typedef struct {
    hermitian steps;
    vec unbias[MAX_LAYERS];
    vec source[MAX_LAYERS]; /* the index of each layer before sorting */
    vec regulariser[AXIS_VALUES];
    vec edge[AXIS_VALUES];
    const lane_points* points[HAS_LISTS ? MAX_SYMBOLS : 0]; /* by step */
} lane_tree;

typedef struct {
    hermitian factors;
    vec gain[MAX_LAYERS];     /* 1 + 1 / SINR, which takes the bias out */
    vec variance[MAX_LAYERS]; /* of an unbiased complex estimate */
    vec tolerance;            /* the relative error of the inverse */
    /* The error of an unbiased estimate, for each unit of that of the normal equations. */
    vec sensitivity[MAX_LAYERS];
    vec gain_error[MAX_LAYERS]; /* relative */
} lane_filter;

typedef struct {
    ivec usable;
    vec sample_scale;
    vec noise_var;
    vec signal; /* Es times the channel gain */
    vec column_energy;
    vec tolerance; /* the relative error of a cost */
    vec margin;    /* the absolute error of a cost, before the samples add theirs */
    entry origin[MAX_LAYERS];
    vec origin_energy;
    hermitian
        factors;  /* of gram + the tree's regulariser; gram itself if that depends on priors */
    vec strength; /* the largest energy that rounding acts on */
    lane_order order;
    lane_tree tree;
    lane_filter filter;
    cvec matched[]; /* (channels, n_rx, n_tx), and then what colour() leaves in `distorted` */
} lane_channel;

/* Where that starts for one of the channels, in vectors from `matched`. */
INLINE int distortion_offset(lane_shape shape, int index)
{
    return (2 * shape.channels * shape.n_rx + index * shape.n_tx) * shape.n_tx;
}

INLINE vec trace_of(const hermitian* m, int n)
{
    vec trace = m->diagonal[0];
    FOR (i, 1, n)
        trace += m->diagonal[i];
    return trace;
}

/* The floor bounds the condition number. */
INLINE vec tree_regulariser(const lane_context* context, const lane_channel* channel, int layer)
{
    const lane_tables* tables = context->tables;
    return vclamp(channel->noise_var * tables->tree_regularisers[OF_LAYER(layer)],
                  channel->column_energy * tables->min_regulariser,
                  channel->column_energy *
                      (HAS_LISTS ? (float)context->plan->max_regulariser : 1));
}

/* From a layer's `variance` under the tree's own factors: returns the bias of its MMSE
 * estimate, and gives the weight of the unbiased one's error. A regulariser at its floor counts
 * as noise. */
INLINE vec mmse_bias(const lane_context* context, const lane_channel* channel, int layer,
                     vec variance, vec* weight)
{
    const vec regulariser = tree_regulariser(context, channel, layer);
    const vec bias = vmax(1 - regulariser * variance, splat(1e-9F));
    const vec noise_var = vmax(
        regulariser / context->tables->tree_regularisers[OF_LAYER(layer)], channel->noise_var);
    *weight = bias / (variance * noise_var);
    return bias;
}

INLINE void build_tree(const lane_context* context, const hermitian* gram,
                       lane_channel* channel)
{
    const int n = shape_of(context).layers;
    const lane_tables* tables = context->tables;
    lane_tree* tree = &channel->tree;
    vec regularisers[MAX_LAYERS];
    FOR (i, 0, n) {
        regularisers[i] = tree_regulariser(context, channel, i);
        tree->source[i] = splat((float)i);
        tree->regulariser[OF_LAYER(i)] = regularisers[i];
        tree->edge[OF_LAYER(i)] = splat(tables->edges[OF_LAYER(i)]);
    }
    factorise_with_regulariser(gram, regularisers, n, &channel->factors);
    invert_to(&channel->factors, n, tree->steps.diagonal,
              MAX_LAYERS == 2 ? NULL : tree->steps.lower);
    channel->tolerance =
        rounding_bound / 2 * (channel->strength + regularisers[0]) * trace_of(&tree->steps, n);
    if (MAX_LAYERS == 2)
        factorise_pair(gram, regularisers[0], &tree->steps, &channel->order);
    else
        factorise_sorted(&tree->steps, 0, n, &channel->order);
    to_layer_order(&channel->order, n, 1, tree->source);
    if (PARTS == 1) {
        to_layer_order(&channel->order, n, 1, tree->regulariser);
        to_layer_order(&channel->order, n, 1, tree->edge);
    }
    FOR (k, 0, n) {
        const vec weight = tree->steps.diagonal[k];
        tree->unbias[k] =
            weight / vmax(weight - tree->regulariser[OF_LAYER(k)], 1e-6F * weight);
    }
    channel->usable &= is_positive_definite(&channel->factors, n) &
                       is_positive_definite(&tree->steps, n) &
                       (channel->tolerance < max_tolerance);
}

INLINE void build_filter(const lane_context* context, const hermitian* gram,
                         lane_channel* channel)
{
    const int n = shape_of(context).layers;
    lane_filter* filter = &channel->filter;
    vec regularisers[MAX_LAYERS];
    vec variances[MAX_LAYERS];
    FOR (i, 0, n)
        regularisers[i] =
            channel->noise_var * context->tables->filter_regularisers[OF_LAYER(i)];
    factorise_with_regulariser(gram, regularisers, n, &filter->factors);
    const vec trace = invert_diagonal(&filter->factors, n, variances);
    filter->tolerance = rounding_bound / 2 * (channel->strength + regularisers[0]) * trace;
    channel->usable &=
        is_positive_definite(&filter->factors, n) & (filter->tolerance < max_tolerance);
    FOR (i, 0, n) {
        const vec bias = vmax(1 - regularisers[i] * variances[i], splat(1e-9F));
        filter->gain[i] = 1 / bias;
        filter->gain_error[i] =
            (filter->tolerance + rounding_bound / 2) * filter->gain[i] - filter->tolerance;
        /* The norm of a row of the inverse is at most this root. */
        filter->sensitivity[i] = root_above(trace * variances[i]) * filter->gain[i];
        filter->variance[i] = variances[i] * channel->noise_var * filter->gain[i];
    }
}

/* The last step of prepare_channel(), which depends on the method. */
INLINE void factorise_for_method(const lane_context* context, const hermitian* gram,
                                 lane_channel* channel);

/* Whitens each slot's matrix in turn. Returns the mean energy that this leaves. */
INLINE vec form_gram_by_slot(const lane_context* context, whitened_channel* white,
                             hermitian* gram, lane_channel* channel)
{
    const lane_shape shape = shape_of(context);
    vec energy = {0};
    vec largest = {0};
    channel->origin_energy = splat(0);
    for (int slot = 0; slot < shape.slots; slot++) {
        cvec* matched = channel->matched + slot * shape.n_rx * shape.n_tx;
        correlate(shape, matched, matched, white);
        white->raw_energy = correlation_trace(shape, white);
        energy += is_coloured(context->plan)
                      ? colour(context, white,
                               (vec*)channel->matched + distortion_offset(shape, slot), matched)
                      : white->raw_energy;
        largest = vmax(white->raw_energy, largest);
        add_gram_of_slot(context, white, slot, gram);
        if (context->plan->scheme->has_origin)
            channel->origin_energy +=
                project_origin(context, white, slot, slot + 1, channel->origin);
    }
    white->raw_energy = largest;
    return energy / (float)shape.slots;
}

/* Not inlined, so that held and changing channels go through the very same arithmetic. */
static __attribute__((noinline)) void prepare_channel(const lane_context* context,
                                                      const float* matrices,
                                                      vec noise_deviation,
                                                      lane_channel* restrict channel)
{
    const lane_shape shape = shape_of(context);
    LOCAL(context, whitened_channel, white, 1);
    LOCAL(context, hermitian, gram, 1);
    load_channel(context, matrices, noise_deviation, white, channel->matched);
    const vec energy = white->raw_energy;
    channel->signal = white->signal;
    if (shape.channels > 1) {
        channel->signal *= form_gram_by_slot(context, white, gram, channel) / energy;
    } else {
        if (is_coloured(context->plan))
            channel->signal *=
                colour(context, white, (vec*)channel->matched + distortion_offset(shape, 0),
                       channel->matched) /
                energy;
        form_gram(context, white, gram);
        if (context->plan->scheme->has_origin)
            channel->origin_energy =
                project_origin(context, white, 0, shape.slots, channel->origin);
    }
    channel->usable = white->usable & (channel->signal * 1e-30F < white->noise_var);
    channel->sample_scale = white->scale * (float)context->tables->inverse_unit;
    channel->noise_var = white->noise_var;
    channel->column_energy = trace_of(gram, shape.layers) * (1.0F / (float)shape.layers);
    channel->margin = rounding_bound * context->tables->spread * white->raw_energy;

    vec strength = white->raw_energy * (1.0F / (float)shape.n_tx);
    FOR (i, 0, shape.layers)
        strength = vmax(gram->diagonal[i], strength);
    channel->strength = strength;
    factorise_for_method(context, gram, channel);
}
