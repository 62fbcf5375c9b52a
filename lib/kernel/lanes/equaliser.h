/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The unbiased estimates of `mmse` and `zf`, as in precise/equaliser.c. */
#pragma once

#include "lanes/observe.h"
#include "lanes/store.h"

typedef struct {
    vec centre[MAX_SHAPE_DIMS];
    vec error[MAX_SHAPE_DIMS]; /* bounds its rounding */
} linear_estimate;

INLINE void estimate_unbiased(const lane_context* context, const lane_channel* channel,
                              const observation* seen, linear_estimate* estimate)
{
    const lane_shape shape = shape_of(context);
    const lane_filter* filter = &channel->filter;
    entry centres[MAX_LAYERS];
    solve(&filter->factors, shape.layers, seen->projection, centres);
    /* Rounding moves the projection by a share of |H| |y|, and gram times the centres by a
     * share of |H|^2 |centres|. */
    vec size = {0};
    FOR (k, 0, shape.layers)
        size = plus_inner(size, centres[k], centres[k]);
    const vec energy =
        context->plan->scheme->has_origin ? seen->margin / rounding_bound : seen->energy;
    const vec error = rounding_bound *
                      root_above(channel->strength * (energy + channel->strength * size) / 2);
    FOR (dim, 0, shape.dims) {
        const vec gain = filter->gain[dim / PARTS];
        const vec centre = estimate->centre[dim] = DIM(centres, dim) * gain;
        estimate->error[dim] = filter->sensitivity[dim / PARTS] * error +
                               vabs(centre) * filter->gain_error[dim / PARTS];
    }
}

/* A symbol goes to double precision if rounding could move it by this share of its error's
 * deviation, plus a tenth of that share of a step. */
static const float max_equalised_error = 0.05F;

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
        cvec value = {splat((float)creal(middle)), splat((float)cimag(middle))};
        vec variance = {0};
        FOR (dim, symbol * axes, (symbol + 1) * axes) {
            const double complex step = step_of_dim(scheme, dim);
            const vec own = 0.5F * channel->filter.variance[dim / PARTS];
            value.re += (float)creal(step) * estimate.centre[dim];
            value.im += (float)cimag(step) * estimate.centre[dim];
            variance += (float)(power(step) / constellation_of(scheme, symbol)->energy) * own;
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
