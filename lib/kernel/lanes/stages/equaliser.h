/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The unbiased estimates of `mmse` and `zf`, as in precise/equaliser.c:
 *
 *     centre = gain (gram + regularisers)^-1 projection,   gain = 1 + 1 / SINR. */
#pragma once

#include "lanes/stages/observe.h"
#include "lanes/stages/store.h"

typedef struct {
    vec centre[MAX_SHAPE_DIMS];
    vec error[MAX_SHAPE_DIMS]; /* bounds its rounding */
    vec energy;                /* of the samples, plus the received size of the estimates */
    vec equations_error;       /* that of the normal equations, for each unit of a column */
} linear_estimate;

/* All but the errors. */
INLINE void find_unbiased_centres(const lane_context* context, const lane_channel* channel,
                                  const observation* seen, linear_estimate* estimate)
{
    const lane_shape shape = shape_of(context);
    entry centres[MAX_LAYERS];
    solve(&channel->filter.factors, shape.layers, seen->projection, centres);
    vec energy =
        context->plan->scheme->has_origin ? seen->margin / rounding_bound : seen->energy;
    FOR (k, 0, shape.layers)
        energy += channel->strengths[k] * squared_norm(centres[k]);
    estimate->energy = energy;
    FOR (dim, 0, shape.dims)
        estimate->centre[dim] = DIM(centres, dim) * channel->filter.gain[dim / PARTS];
}

/* For each unit of a column's norm, rounding moves the projection by a share of |y|, and
 * gram times the centres by a share of the centres' received size. */
INLINE void bound_errors(const lane_context* context, const lane_filter* filter,
                         linear_estimate* estimate)
{
    estimate->equations_error = rounding_bound * root_above(estimate->energy / 2);
    FOR (dim, 0, shape_of(context).dims)
        estimate->error[dim] = filter->sensitivity[dim / PARTS] * estimate->equations_error +
                               vabs(estimate->centre[dim]) * filter->gain_error[dim / PARTS];
}

INLINE void estimate_unbiased(const lane_context* context, const lane_channel* channel,
                              const observation* seen, linear_estimate* estimate)
{
    find_unbiased_centres(context, channel, seen, estimate);
    bound_errors(context, &channel->filter, estimate);
}

/* Another bound on the error of an LLR, for a stream so weak that its gain is in doubt. A level
 * costs (level^2 - 2 centre level) / variance, and in centre / variance the gain cancels.
 * `extent` is twice the largest level. */
INLINE vec error_of_weak_stream(const lane_context* context, const lane_filter* filter,
                                const linear_estimate* estimate, int layer, real extent)
{
    const vec pull_error =
        filter->sensitivity[layer] * estimate->equations_error + EPSILON * extent;
    const vec weight_error = (filter->tolerance + rounding_bound) * filter->gain[layer];
    return (2 * pull_error + weight_error * extent / 4) * extent * filter->weight[layer] +
           filter->tolerance * context->tables->llr_clip;
}

/* Whether the channel's `matched` is the effective channel itself. */
INLINE bool can_refine(const lane_context* context, const lane_channel* channel)
{
    return !shape_of(context).has_code && !context->tables->is_rotated &&
           !context->plan->scheme->has_origin && !channel->stand_ins.are_needed &&
           !is_coloured(context, channel->whitener);
}

/* One step of iterative refinement, with x = centre / gain:
 *
 *     x += (gram + regularisers)^-1 (H' (y - H x) - regularisers x).
 *
 * The error of the normal equations grows with the condition number, and this with its root.
 * Lanes that are `settled` keep their estimates, so that no result depends on its neighbours.
 */
static __attribute__((noinline, cold)) void refine_estimate(const lane_context* context,
                                                            const lane_channel* channel,
                                                            lane_group group, unsigned settled,
                                                            linear_estimate* estimate)
{
    const lane_shape shape = shape_of(context);
    const lane_filter* filter = &channel->filter;
    sample_source source;
    cvec y[MAX_RX];
    cvec biased[MAX_LAYERS] = {0};
    cvec pulls[MAX_LAYERS] = {0};
    vec size = {0};
    vec unfitted = {0};
    locate_samples(context, group, &source);
    load_slot(context, &source, 0, y);
    for (int k = 0; k < shape.layers; k++) {
        const vec* centres = estimate->centre + k * PARTS;
        biased[k] = times((cvec){centres[0], PARTS == 2 ? centres[PARTS - 1] : splat(0)},
                          1 / filter->gain[k]);
        pulls[k] =
            times(biased[k], -channel->noise_var *
                                 context->tables->filter_regularisers[OF_LAYER(k) * PARTS]);
        size += channel->strengths[k] * magnitude_squared(biased[k]);
    }
    for (int rx = 0; rx < shape.n_rx; rx++) {
        const cvec* row = channel->matched + rx * shape.n_tx;
        cvec residual = times(y[rx], channel->sample_scale);
        size += magnitude_squared(residual);
        for (int k = 0; k < shape.layers; k++)
            residual = add_product(residual, row[k], times(biased[k], splat(-1)));
        for (int k = 0; k < shape.layers; k++)
            pulls[k] = add_product(pulls[k], conjugate(row[k]), residual);
        unfitted += magnitude_squared(residual);
    }
    entry right[MAX_LAYERS] = {0};
    entry step[MAX_LAYERS];
    for (int k = 0; k < shape.layers; k++)
        right[k] = as_entry(pulls[k]);
    solve(&filter->factors, shape.layers, right, step);
    for (int dim = 0; dim < shape.dims; dim++) {
        const int k = dim / PARTS;
        const vec spread = filter->gain[k] / (filter->weight[k] * channel->noise_var);
        const vec centre = estimate->centre[dim] + DIM(step, dim) * filter->gain[k];
        const vec error = rounding_bound * (root_above(spread * size / 2) +
                                            filter->sensitivity[k] * root_above(unfitted / 2)) +
                          2 * filter->tolerance * estimate->error[dim] +
                          vabs(centre) * filter->gain_error[k];
        estimate->centre[dim] = choose(mask_of_bits(settled), estimate->centre[dim], centre);
        estimate->error[dim] = choose(mask_of_bits(settled), estimate->error[dim], error);
    }
}

/* A symbol goes to double precision if rounding could move it by this share of its error's
 * deviation, plus a tenth of that share of a step. */
static const real max_equalised_error = 0.05F;

static void symbols_by_equalising(const lane_context* context, const lane_channel* channel,
                                  lane_group group)
{
    const mimodet_scheme* scheme = context->plan->scheme;
    const mimodet_output* out = &context->job->out;
    const int axes = shape_of(context).two_axes ? 2 : 1;
    const int symbols = symbol_count(context);
    observation seen;
    linear_estimate estimate;
    vec values[2 * MAX_LAYERS];
    vec sinr[MAX_LAYERS];
    observe(context, channel, group, &seen);
    estimate_unbiased(context, channel, &seen, &estimate);
    ivec accurate = splat_int(-1);
    FOR (symbol, 0, symbols) {
        const double complex middle = middle_of_symbol(scheme, symbol);
        cvec value = {splat((real)creal(middle)), splat((real)cimag(middle))};
        vec variance = {0};
        FOR (dim, symbol * axes, (symbol + 1) * axes) {
            const double complex step = step_of_dim(scheme, dim);
            const vec own = 0.5F / channel->filter.weight[dim / PARTS];
            value.re += (real)creal(step) * estimate.centre[dim];
            value.im += (real)cimag(step) * estimate.centre[dim];
            variance += (real)(power(step) / constellation_of(scheme, symbol)->energy) * own;
            accurate &= (estimate.error[dim] < max_equalised_error * (root_above(own) + 0.1F)) &
                        (channel->filter.gain_error[dim / PARTS] < max_tolerance);
        }
        values[2 * symbol] = value.re;
        values[2 * symbol + 1] = value.im;
        sinr[symbol] = 1 / variance;
        accurate &= vabs(value.re) + vabs(value.im) + sinr[symbol] < INFINITY;
    }
    store_rows(values, 2 * symbols, group.count, out->equalised + 2 * group.first * symbols);
    if (out->sinr)
        store_rows(sinr, symbols, group.count, out->sinr + group.first * symbols);
    report_finished(context, group, 0);
    settle_precisely(context, group, seen.usable & mask_bits(accurate));
}
