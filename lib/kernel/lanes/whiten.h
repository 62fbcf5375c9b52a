/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The whitened channel, as the two products that detection needs: with C the noise covariance
 * over noise_var, the matched filter H' C^-1 and the correlation H' C^-1 H. */
#pragma once

#include "lanes/load.h"

typedef struct {
    vec scale;      /* a power of two that brings H near 1 */
    vec noise_var;  /* after that scale */
    vec signal;     /* Es times the channel gain */
    vec raw_energy; /* |H|^2 as rounding sees it, before anything cancels */
    ivec usable;
    /* The diagonal, then the lower triangle in real and imaginary parts. */
    vec correlation[MAX_TX * MAX_TX];
} whitened_channel;

INLINE cvec correlation_at(const whitened_channel* white, int n_tx, int row, int column)
{
    if (row == column)
        return (cvec){white->correlation[row], splat(0)};
    const vec* parts = white->correlation + n_tx +
                       2 * (row > column ? below(row, column) : below(column, row));
    return (cvec){parts[0], row > column ? parts[1] : -parts[1]};
}

/* `matched` is (n_rx, n_tx) like h, and holds the conjugate of the filter. */
INLINE void correlate(lane_shape shape, const cvec* matched, const cvec* h,
                      whitened_channel* white)
{
    FOR (i, 0, shape.n_tx) {
        vec diagonal = {0};
        cvec sums[MAX_TX];
        FOR (j, 0, i)
            sums[j] = (cvec){{0}, {0}};
        for (int row = 0; row < shape.n_rx * shape.n_tx; row += shape.n_tx) {
            const cvec left = matched[row + i];
            diagonal = diagonal + left.re * h[row + i].re + left.im * h[row + i].im;
            FOR (j, 0, i)
                sums[j] = add_product(sums[j], conjugate(left), h[row + j]);
        }
        white->correlation[i] = diagonal;
        FOR (j, 0, i) {
            white->correlation[shape.n_tx + 2 * below(i, j)] = sums[j].re;
            white->correlation[shape.n_tx + 2 * below(i, j) + 1] = sums[j].im;
        }
    }
}

INLINE vec correlation_trace(lane_shape shape, const whitened_channel* white)
{
    vec trace = white->correlation[0];
    FOR (i, 1, shape.n_tx)
        trace += white->correlation[i];
    return trace;
}

static void apply_noise_cov(const detector_plan* plan, lane_shape shape, const cvec* h,
                            cvec* matched)
{
    for (int row = 0; row < shape.n_rx; row++) {
        cvec* out = matched + row * shape.n_tx;
        for (int tx = 0; tx < shape.n_tx; tx++)
            out[tx] = (cvec){{0}, {0}};
        for (int column = 0; column < shape.n_rx; column++) {
            const double complex weight = plan->cov_inverse[row * shape.n_rx + column];
            if (weight == 0)
                continue;
            const cvec factor = {splat((float)creal(weight)), splat((float)cimag(weight))};
            for (int tx = 0; tx < shape.n_tx; tx++)
                out[tx] = add_product(out[tx], factor, h[column * shape.n_tx + tx]);
        }
    }
}

/* H' (C + b H H')^-1 = (I + b H' C^-1 H)^-1 H' C^-1, so only n_tx equations are solved. */
static void apply_distortion(const lane_context* context, vec strength,
                             const whitened_channel* white, cvec* matched)
{
    typedef cvec equation[MAX_TX];
    const lane_shape shape = shape_of(context);
    const int n = shape.n_tx;
    LOCAL(context, equation, system, MAX_TX);
    for (int i = 0; i < n; i++) {
        for (int j = 0; j < n; j++)
            system[i][j] = times(correlation_at(white, n, j, i), strength);
        system[i][i].re += 1;
    }
    for (int k = 0; k < n; k++) {
        const vec inverse = 1 / system[k][k].re;
        for (int j = k + 1; j < n; j++)
            system[k][j] = times(system[k][j], inverse);
        for (cvec* row = matched; row < matched + shape.n_rx * n; row += n)
            row[k] = times(row[k], inverse);
        for (int i = 0; i < n; i++) {
            if (i == k)
                continue;
            const cvec factor = negative(system[i][k]);
            for (int j = k + 1; j < n; j++)
                system[i][j] = add_product(system[i][j], factor, system[k][j]);
            for (cvec* row = matched; row < matched + shape.n_rx * n; row += n)
                row[i] = add_product(row[i], factor, row[k]);
        }
    }
}

/* Returns the energy that whitening leaves of one matrix. `distorted` gets the
 * Hermitian b (I + b H' C^-1 H): as a form in the filtered samples, it is the energy that
 * allowing for distortion takes out of y. */
static vec colour(const lane_context* context, whitened_channel* white, vec* distorted,
                  cvec* matched)
{
    const detector_plan* plan = context->plan;
    const lane_shape shape = shape_of(context);
    cvec* h = context->spare;
    memcpy(h, matched, sizeof *h * shape.n_rx * shape.n_tx);
    if (plan->has_noise_cov) {
        white->raw_energy = splat(0);
        for (int i = 0; i < shape.n_rx * shape.n_tx; i++)
            white->raw_energy += plan->cov_row_sums[i / shape.n_tx] * magnitude_squared(h[i]);
        apply_noise_cov(plan, shape, h, matched);
        correlate(shape, matched, h, white);
    }
    if (plan->distortion > 0) {
        const float distortion = (float)(plan->distortion / plan->scheme->step_energy);
        const vec strength = distortion / white->noise_var;
        for (int i = 0; i < shape.n_tx * shape.n_tx; i++)
            distorted[i] =
                strength * (strength * white->correlation[i] + (float)(i < shape.n_tx));
        apply_distortion(context, strength, white, matched);
        correlate(shape, matched, h, white);
    }
    return correlation_trace(shape, white);
}

INLINE bool is_coloured(const detector_plan* plan)
{
    return plan->has_noise_cov || plan->distortion > 0;
}

/* Loads and scales all of a codeword's matrices, and finds its noise. A single matrix gets its
 * correlation, as if that noise were white. */
INLINE void load_channel(const lane_context* context, const float* matrices,
                         vec noise_deviation, whitened_channel* white, cvec* matched)
{
    const lane_shape shape = shape_of(context);
    const detector_plan* plan = context->plan;
    const lane_tables* tables = context->tables;
    const int entries = shape.channels * shape.n_rx * shape.n_tx;
    vec largest = {0};
    load_rows(matrices, 2 * (size_t)entries, 2 * entries, (vec*)matched);
    for (int row = 0; row < entries; row += shape.n_tx) {
        vec in_row = vmax(vabs(matched[row].re), vabs(matched[row].im));
        FOR (tx, 1, shape.n_tx)
            in_row = vmax(vmax(vabs(matched[row + tx].re), vabs(matched[row + tx].im)), in_row);
        largest = vmax(in_row, largest);
    }
    /* Rounding from double precision must not flush what matters to zero. */
    const float minimum = context->job->in.precision == MIMODET_FLOAT ? 0 : 1e-18F;
    white->scale = (vec)(0x7f000000 - ((ivec)largest & 0x7f800000));
    for (int row = 0; row < entries; row += shape.n_tx)
        FOR (tx, 0, shape.n_tx)
            matched[row + tx] = times(matched[row + tx], white->scale);
    vec energy = {0}; /* of a matrix */
    if (shape.channels == 1) {
        correlate(shape, matched, matched, white);
        energy = correlation_trace(shape, white);
    }
    for (int i = 0; shape.channels > 1 && i < entries; i++)
        energy += magnitude_squared(matched[i]) * (1.0F / (float)shape.channels);

    white->raw_energy = energy;
    const vec deviation = noise_deviation * white->scale;
    white->usable =
        (largest > minimum) & (largest < 1e37F) & (energy < 1e9F) & (deviation < 1e6F);
    const vec root_gain = white->scale * (float)plan->root_channel_gain;
    const vec gain = plan->channel_gain > 0
                         ? root_gain * root_gain
                         : energy * (1.0F / (float)(shape.n_rx * shape.n_tx));
    vec noise_var = deviation * deviation;
    if (context->job->csi_noise > 0) {
        noise_var += (float)(context->job->csi_noise / plan->scheme->step_energy) * gain;
        white->usable &= noise_var < 1e12F;
    }
    white->noise_var = vmax(noise_var, energy * (1e-17F * tables->slot_energy));
    white->signal = tables->symbol_energy * gain;
}
