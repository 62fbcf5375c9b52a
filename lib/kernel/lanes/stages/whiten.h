/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The whitened channel, as the two products that detection needs: with C the noise covariance
 * over noise_var, the matched filter H' C^-1 and the correlation H' C^-1 H. */
#pragma once

#include "lanes/stages/noise.h"

typedef struct {
    vec scale;      /* a power of two that brings H near 1 */
    vec noise_var;  /* after that scale */
    vec signal;     /* Es times the channel gain */
    vec raw_energy; /* |H|^2 as rounding sees it, before anything cancels */
    vec shrinkage;  /* what allowing for distortion leaves of such energies */
    ivec usable;
    const lane_whitener* whitener;
    vec* correlation; /* an antenna_correlation */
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
        vec diagonal = empty_sum();
        cvec sums[MAX_TX];
        FOR (j, 0, i)
            sums[j] = (cvec){empty_sum(), empty_sum()};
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

/* H' (C + b H H')^-1 = A^-1 H' C^-1, with A = I + b H' C^-1 H. So only n_tx equations are
 * solved, by Gauss-Jordan elimination of the distortion_system, which holds A's transpose.
 * Returns the trace of A^-1, or NaN if rounding has spoilt it. */
static __attribute__((noinline)) vec apply_distortion(const lane_context* context,
                                                      cvec* matched)
{
    const lane_shape shape = shape_of(context);
    const int n = shape.n_tx;
    cvec(*system)[MAX_TX] = context->scratch->distortion_system;
    vec trace = {0};
    for (int k = 0; k < n; k++) {
        const vec inverse = void_where(~(system[k][k].re > 0.5F), 1 / system[k][k].re);
        /* A^-1 is the sum of the outer products of these columns, each over its pivot. */
        vec column = splat(1);
        for (int i = 0; i < k; i++)
            column += magnitude_squared(system[i][k]);
        trace += column * inverse;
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
    return trace;
}

/* Returns the energy that whitening leaves of one matrix. `distorted` gets the lower triangle
 * of b A: as a form in the filtered samples, it is the energy that allowing for distortion
 * takes out of y. */
INLINE vec colour(const lane_context* context, whitened_channel* white, cvec* distorted,
                  cvec* matched)
{
    const detector_plan* plan = context->plan;
    const lane_shape shape = shape_of(context);
    cvec* h = context->spare;
    memcpy(h, matched, sizeof *h * shape.n_rx * shape.n_tx);
    if (white->whitener) {
        white->raw_energy = splat(0);
        for (int i = 0; i < shape.n_rx * shape.n_tx; i++)
            white->raw_energy +=
                white->whitener->row_weights[i / shape.n_tx] * magnitude_squared(h[i]);
        whiten_rows(white->whitener, shape.n_rx, shape.n_tx, matched);
        whiten_rows_again(white->whitener, shape.n_rx, shape.n_tx, matched);
        correlate(shape, matched, h, white);
    }
    if (plan->distortion > 0) {
        const real distortion = (real)(plan->distortion / plan->scheme->step_energy);
        const vec strength = distortion / white->noise_var;
        for (int i = 0; i < shape.n_tx; i++) {
            for (int j = 0; j <= i; j++) {
                cvec own = times(correlation_at(white, shape.n_tx, i, j), strength);
                own.re += (real)(i == j);
                context->scratch->distortion_system[i][j] = conjugate(own);
                context->scratch->distortion_system[j][i] = own;
                distorted[lower_index(i, j)] = times(own, strength);
            }
        }
        white->shrinkage = vmin(apply_distortion(context, matched), splat(1));
        white->raw_energy *= white->shrinkage;
        correlate(shape, matched, h, white);
    }
    return correlation_trace(shape, white);
}

INLINE bool is_coloured(const lane_context* context, const lane_whitener* whitener)
{
    return __builtin_expect(whitener || context->plan->distortion > 0, 0);
}

/* Loads and scales all of a codeword's matrices, and finds its noise. A single matrix gets its
 * correlation, as if that noise were white. */
INLINE void load_channel(const lane_context* context, const real* matrices, lane_noise noise,
                         whitened_channel* white, cvec* matched)
{
    const lane_shape shape = shape_of(context);
    const detector_plan* plan = context->plan;
    const lane_tables* tables = context->tables;
    const int entries = shape.channels * shape.n_rx * shape.n_tx;
    vec largest = {0};
    load_complex_rows(matrices, 2 * (size_t)entries, entries, matched);
    for (int row = 0; row < entries; row += shape.n_tx) {
        vec in_row = max_magnitude(matched[row].re, matched[row].im);
        FOR (tx, 1, shape.n_tx)
            in_row = vmax(max_magnitude(matched[row + tx].re, matched[row + tx].im), in_row);
        largest = row ? vmax(in_row, largest) : in_row;
    }
    white->scale = (vec)(2 * BITS_OF_ONE - ((ivec)largest & BITS_OF_INFINITY));
    for (int row = 0; row < entries; row += shape.n_tx)
        FOR (tx, 0, shape.n_tx)
            matched[row + tx] = times(matched[row + tx], white->scale);
    vec energy = {0}; /* of a matrix */
    if (shape.channels == 1) {
        correlate(shape, matched, matched, white);
        energy = correlation_trace(shape, white);
    }
    for (int i = 0; shape.channels > 1 && i < entries; i++)
        energy += magnitude_squared(matched[i]) * (1.0F / (real)shape.channels);

    white->raw_energy = energy;
    /* Rounding from double precision must not flush what matters to zero. */
    const real minimum = is_native(context->job->in.precision) ? 0 : 1e-18F;
    const vec deviation = noise.deviation * white->scale;
    white->usable =
        (largest > minimum) & (largest < 1e37F) & (energy < 1e9F) & (deviation < 1e6F);
    white->shrinkage = splat(1);
    white->whitener = noise.whitener;
    if (noise.whitener)
        white->usable &= noise.whitener->usable;
    const vec root_gain = white->scale * (real)plan->root_channel_gain;
    const vec gain = plan->channel_gain > 0 ? root_gain * root_gain
                                            : energy * (1.0F / (real)(shape.n_rx * shape.n_tx));
    vec noise_var = deviation * deviation;
    if (plan->csi_noise > 0) {
        noise_var += (real)(plan->csi_noise / plan->scheme->step_energy) * gain;
        white->usable &= noise_var < 1e12F;
    }
    real least = tables->least_noise;
    if (plan->distortion > 0)
        least +=
            (real)(min_noise_beside_distortion * plan->distortion / plan->scheme->step_energy);
    white->noise_var = vmax(noise_var, energy * least);
    white->signal = tables->symbol_energy * gain;
}
