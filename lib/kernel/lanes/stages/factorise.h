/* SPDX-License-Identifier: GPL-3.0-or-later */
/* All that depends on the channel alone, and how far rounding can have moved it. */
#pragma once

#include "lanes/stages/effective.h"
#include "lanes/stages/max_log.h"
#include "lanes/stages/unheard.h"

/* Rounding moves a difference of two costs by about EPSILON times the energies that cancel
 * in it. This many times that is taken as its bound. It also covers rounding the input from
 * double precision, which adds half an epsilon to each value. */
static const real rounding_bound = 8 * EPSILON;
/* Lanes with larger bounds than these would mostly end in doubt, after a longer search. */
static const real max_tolerance = 0.02F;
static const real max_margin = 0.1F; /* as a share of a column's energy */

/* The least share of a stream that its MMSE estimate is taken to hold. */
static const real min_bias = IS_DOUBLE ? (real)1e-12 : (real)1e-9;

/* As search_tree in precise/tree.h. With P = (gram + regulariser)^-1 = L D L', the weights are
 * 1 / D and the feedback is L; taking the least entry of D first is the V-BLAST order. */
typedef struct {
    hermitian steps;
    vec unbias[MAX_LAYERS];
    vec source[MAX_LAYERS]; /* the index of each layer before sorting */
    vec regulariser[LAYER_VALUES];
    vec edge[LAYER_VALUES];
    const lane_points* points[HAS_LISTS ? MAX_SYMBOLS : 0]; /* by step */
} lane_tree;

typedef struct {
    hermitian factors;
    vec gain[MAX_LAYERS];   /* 1 + 1 / SINR, which takes the bias out */
    vec weight[MAX_LAYERS]; /* 1 / the variance of an unbiased complex estimate */
    vec tolerance;          /* the relative error of the inverse */
    /* The error of an unbiased estimate, for each unit of that of the normal equations. */
    vec sensitivity[MAX_LAYERS];
    vec gain_error[MAX_LAYERS]; /* relative */
    /* On a grid, an LLR below the clip errs by the slope times its estimate's error, plus the
     * floor. */
    vec llr_slope[MAX_LAYERS], llr_floor[MAX_LAYERS];
    vec max_energy; /* of a linear_estimate whose LLRs on a grid are surely accurate */
} lane_filter;

/* What `lord` and `kbest` keep of the MMSE estimate, for list_trust.h. */
typedef struct {
    vec variances[MAX_LAYERS], regularisers[MAX_LAYERS], energies[MAX_LAYERS];
    vec noise_var; /* a regulariser at its floor counts as noise */
    vec information;
} mmse_summary;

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
    stand_ins stand_ins;
    const lane_whitener* whitener;
    vec shrinkage; /* as in whitened_channel */
    /* Of gram + the tree's regularisers; gram itself for `ep` and `mmse-pic`. */
    hermitian factors;
    vec strengths[MAX_LAYERS]; /* the energy that rounding acts on in each column */
    vec corner; /* what the terms that make up for the regularisers add to a leaf */
    union {
        lane_filter filter; /* for `mmse` and `zf` */
        struct {
            lane_order order;
            lane_tree tree;
            mmse_summary mmse;
        };
    };
    cvec matched[]; /* (channels, n_rx, n_tx), and then what colour() leaves in `distorted` */
} lane_channel;

/* A small channel's work is one long chain of steps, each waiting for the last. So a few groups
 * go through each stage together, and the processor overlaps their chains. */
enum { BATCH_GROUPS = IS_PAIR ? 8 : 2 };

typedef struct {
    int count;
    lane_group groups[BATCH_GROUPS];
    const lane_channel* channels[BATCH_GROUPS];
} lane_batch;

/* Where that starts for one of the channels, from `matched`. */
INLINE int distortion_offset(lane_shape shape, int index)
{
    return shape.channels * shape.n_rx * shape.n_tx + index * lower_index(shape.n_tx, 0);
}

INLINE size_t channel_bytes(lane_shape shape)
{
    return sizeof(lane_channel) + distortion_offset(shape, shape.channels) * sizeof(cvec);
}

INLINE vec trace_of(const hermitian* m, int n)
{
    vec trace = m->diagonal[0];
    FOR (i, 1, n)
        trace += m->diagonal[i];
    return trace;
}

/* The relative error of an inverse with these `variances` on its diagonal. Each column counts
 * by its own strength, as if all had been scaled alike, since a factorisation rounds the same
 * way then. `regularisers` may be NULL. */
INLINE vec tolerance_of_inverse(const lane_channel* channel, const vec* regularisers,
                                const vec* variances, int n)
{
    vec condition = empty_sum();
    FOR (i, 0, n)
        condition +=
            (regularisers ? channel->strengths[i] + regularisers[i] : channel->strengths[i]) *
            variances[i];
    return rounding_bound / 2 * condition;
}

static __attribute__((noinline)) void summarise_mmse(const lane_context* context,
                                                     lane_channel* channel)
{
    mmse_summary* mmse = &channel->mmse;
    mmse->noise_var = channel->noise_var;
    mmse->information = splat(0);
    FOR (i, 0, shape_of(context).layers) {
        const vec regulariser = mmse->regularisers[i] = channel->tree.regulariser[OF_LAYER(i)];
        mmse->variances[i] = channel->tree.steps.diagonal[i];
        mmse->noise_var =
            vmax(regulariser * context->tables->level_variances[i * PARTS], mmse->noise_var);
        mmse->information -= 0.5F * PARTS * vlog(regulariser * channel->factors.diagonal[i]);
    }
}

/* The first half of a tree: its regularisers, and P in `steps`. All are still in the given
 * order. With `is_whole` false, P has only its diagonal. */
INLINE void invert_regularised(const lane_context* context, const hermitian* gram,
                               bool is_whole, lane_channel* channel)
{
    const int n = shape_of(context).layers;
    const lane_tables* tables = context->tables;
    const vec least = channel->column_energy * tables->min_regulariser;
    const vec most = channel->column_energy * (real)context->plan->max_regulariser;
    lane_tree* tree = &channel->tree;
    vec regularisers[MAX_LAYERS];
    vec corner = {0};
    FOR (i, 0, n) {
        const real edge = edge_of(context, i * PARTS);
        regularisers[i] = vclamp(
            channel->noise_var * tables->tree_regularisers[OF_LAYER(i) * PARTS], least, most);
        tree->regulariser[OF_LAYER(i)] = regularisers[i];
        tree->edge[OF_LAYER(i)] = splat(edge);
        corner += LAYERS_DIFFER ? regularisers[i] * (PARTS * edge * edge) : splat(0);
    }
    channel->corner = LAYERS_DIFFER ? corner : regularisers[0] * tables->corner;
    factorise_with_regulariser(gram, regularisers, n, &channel->factors);
    invert_to(&channel->factors, n, tree->steps.diagonal, is_whole ? tree->steps.lower : NULL);
    channel->tolerance = tolerance_of_inverse(channel, regularisers, tree->steps.diagonal, n);
    channel->usable &=
        is_positive_definite(&channel->factors, n) & (channel->tolerance < max_tolerance);
    if (context->plan->algorithm->lanes != LANES_SEARCH) {
        FOR (i, 0, n)
            channel->mmse.energies[i] = gram->diagonal[i];
        summarise_mmse(context, channel);
    }
}

/* An estimate's error in equaliser.h grows with the root of its `energy`. So does the estimate
 * itself, which is at most gain sqrt(energy / strength). */
INLINE vec max_accurate_energy(const lane_channel* channel, int n)
{
    const lane_filter* filter = &channel->filter;
    vec slope = {0};
    vec llr_floor = {0};
    FOR (k, 0, n) {
        const vec largest = filter->gain[k] * inverse_root_above(channel->strengths[k]);
        const vec own =
            filter->llr_slope[k] * (filter->sensitivity[k] * (0.75F * rounding_bound) +
                                    filter->gain_error[k] * largest);
        slope = k ? vmax(own, slope) : own;
        llr_floor = k ? vmax(filter->llr_floor[k], llr_floor) : filter->llr_floor[k];
    }
    const vec root = (max_llr_error - llr_floor) / slope;
    return root * vabs(root);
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
            channel->noise_var * context->tables->filter_regularisers[OF_LAYER(i) * PARTS];
    /* As on the plain path, a stream that is not received must not make the filter singular. */
    FOR (i, 0, IS_DOUBLE ? n : 0)
        regularisers[i] =
            vmax(regularisers[i], (real)min_qr_regulariser * channel->column_energy);
    factorise_with_regulariser(gram, regularisers, n, &filter->factors);
    invert_to(&filter->factors, n, variances, NULL);
    filter->tolerance = tolerance_of_inverse(channel, regularisers, variances, n);
    channel->usable &=
        is_positive_definite(&filter->factors, n) & (filter->tolerance < max_tolerance);
    FOR (i, 0, n) {
        const vec bias = vmax(1 - regularisers[i] * variances[i], splat(min_bias));
        filter->gain[i] = 1 / bias;
        filter->gain_error[i] =
            (filter->tolerance + rounding_bound / 2) * filter->gain[i] - filter->tolerance;
        /* The norm of a row of the inverse, with its columns scaled, is at most this root. */
        filter->sensitivity[i] =
            root_above(2 / rounding_bound * filter->tolerance * variances[i]) * filter->gain[i];
        const vec weight = filter->weight[i] = bias / (variances[i] * channel->noise_var);
        /* Such an LLR compares levels at most 1 + sqrt(clip / weight) apart. Demapping rounds
         * the estimate again, among the levels. */
        const real clip = context->tables->llr_clip;
        const real levels = 2 * edge_of(context, i * PARTS) + 1;
        filter->llr_slope[i] = 2 * vmin(weight + root_above(clip * weight), weight * levels);
        filter->llr_floor[i] = filter->llr_slope[i] * (EPSILON / 2 * levels) +
                               filter->tolerance * filter->gain[i] * clip;
    }
    filter->max_energy = max_accurate_energy(channel, n);
}

/* For each of the codeword's matrices in turn. Returns the mean energy that this leaves. */
INLINE vec whiten_and_form_gram(const lane_context* context, whitened_channel* white,
                                hermitian* gram, lane_channel* channel)
{
    const lane_shape shape = shape_of(context);
    vec energy = empty_sum();
    vec largest = {0};
    vec shrinkage = {0};
    channel->origin_energy = splat(0);
    for (int slot = 0; slot < shape.channels; slot++) {
        cvec* matched = channel->matched + slot * shape.n_rx * shape.n_tx;
        const int end_slot = shape.channels > 1 ? slot + 1 : shape.slots;
        if (shape.channels > 1) {
            correlate(shape, matched, matched, white);
            white->raw_energy = correlation_trace(shape, white);
        }
        energy += is_coloured(context, white->whitener)
                      ? colour(context, white,
                               channel->matched + distortion_offset(shape, slot), matched)
                      : white->raw_energy;
        largest = slot ? vmax(white->raw_energy, largest) : white->raw_energy;
        shrinkage = slot ? vmax(white->shrinkage, shrinkage) : white->shrinkage;
        if (shape.channels > 1)
            add_gram_of_slot(context, white, slot, gram);
        else
            form_gram(context, white, gram);
        if (context->plan->scheme->has_origin)
            channel->origin_energy +=
                project_origin(context, white, slot, end_slot, channel->origin);
    }
    white->raw_energy = largest;
    white->shrinkage = shrinkage;
    return energy * (1.0F / (real)shape.channels);
}

/* All that the methods share. `gram` gets the normal equations. */
INLINE void form_channel(const lane_context* context, const real* matrices, lane_noise noise,
                         hermitian* restrict gram, lane_channel* restrict channel)
{
    const lane_shape shape = shape_of(context);
    antenna_correlation in_registers[IS_UNROLLED];
    whitened_channel white;
    white.correlation = (IS_UNROLLED ? in_registers : &context->scratch->correlation)->values;
    load_channel(context, matrices, noise, &white, channel->matched);
    const vec energy = white.raw_energy;
    const vec whitened_energy = whiten_and_form_gram(context, &white, gram, channel);
    channel->signal = is_coloured(context, noise.whitener)
                          ? white.signal * whitened_energy / energy
                          : white.signal;
    channel->usable = white.usable & (channel->signal * 1e-30F < white.noise_var);
    channel->sample_scale = white.scale * (real)context->tables->inverse_unit;
    channel->noise_var = white.noise_var;
    channel->whitener = noise.whitener;
    channel->shrinkage = white.shrinkage;
    channel->column_energy = trace_of(gram, shape.layers) * (1.0F / (real)shape.layers);
    channel->margin = rounding_bound * context->tables->spread * white.raw_energy;
    add_stand_ins(context, channel->column_energy, white.noise_var, gram, &channel->stand_ins);
    /* Unless a code or the noise mixes them, each column is rounded on its own. */
    FOR (i, 0, shape.layers)
        channel->strengths[i] = gram->diagonal[i];
    if ((shape.has_code && context->plan->scheme->code.kind != CODE_NONE) ||
        is_coloured(context,
                    noise.whitener && !noise.whitener->is_diagonal ? noise.whitener : NULL)) {
        FOR (i, 0, shape.layers)
            channel->strengths[i] =
                vmax(gram->diagonal[i], white.raw_energy * (1.0F / (real)shape.n_tx));
    }
}
