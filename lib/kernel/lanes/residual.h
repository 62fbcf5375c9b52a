/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The whitened energy (y - H origin)' C^-1 (y - H origin), where it is not simply |y|^2. */
#pragma once

#include "lanes/factorise.h"

/* x' M x, for M packed as whitened_channel's correlation. */
INLINE vec hermitian_form(const vec* packed, int n, const cvec* x)
{
    vec sum = {0};
    for (int i = 0; i < n; i++) {
        cvec row = {{0}, {0}};
        for (int j = 0; j < i; j++) {
            const vec* parts = packed + n + 2 * below(i, j);
            row = add_product(row, (cvec){parts[0], parts[1]}, x[j]);
        }
        sum += packed[i] * magnitude_squared(x[i]) + 2 * (x[i].re * row.re + x[i].im * row.im);
    }
    return sum;
}

INLINE vec weighted_energy(const detector_plan* plan, int n_rx, const cvec* y)
{
    vec sum = {0};
    for (int row = 0; row < n_rx; row++) {
        if (!plan->has_noise_cov) {
            sum += magnitude_squared(y[row]);
            continue;
        }
        for (int column = 0; column <= row; column++) {
            const double complex weight =
                plan->cov_inverse[row * n_rx + column] * (column < row ? 2 : 1);
            if (weight == 0)
                continue;
            const cvec pair = add_product((cvec){{0}, {0}}, conjugate(y[row]), y[column]);
            sum += (float)creal(weight) * pair.re - (float)cimag(weight) * pair.im;
        }
    }
    return sum;
}

static __attribute__((noinline)) vec
whitened_energy(const lane_context* context, const lane_channel* channel, lane_group group)
{
    const lane_shape shape = shape_of(context);
    const detector_plan* plan = context->plan;
    sample_source source;
    locate_samples(context, group, &source);
    vec energy = plan->scheme->has_origin ? channel->origin_energy : splat(0);
    for (int slot = 0; slot < shape.slots; slot++) {
        cvec y[MAX_RX];
        cvec filtered[MAX_TX];
        const int own = channel_of_slot(shape, slot);
        const cvec* matched = channel->matched + own * shape.n_rx * shape.n_tx;
        load_slot(context, &source, slot, y);
        for (int rx = 0; rx < shape.n_rx; rx++)
            y[rx] = times(y[rx], channel->sample_scale);
        energy += weighted_energy(plan, shape.n_rx, y);
        const float* origin = context->tables->origin + 2 * slot * shape.n_tx;
        for (int tx = 0; tx < shape.n_tx; tx++) {
            cvec sum = {{0}, {0}};
            for (int rx = 0; rx < shape.n_rx; rx++)
                sum = add_product(sum, conjugate(matched[rx * shape.n_tx + tx]), y[rx]);
            filtered[tx] = sum;
            energy -= 2 * (origin[2 * tx] * sum.re + origin[2 * tx + 1] * sum.im);
        }
        if (plan->distortion > 0)
            energy -=
                hermitian_form((const vec*)(channel->matched) + distortion_offset(shape, own),
                               shape.n_tx, filtered);
    }
    return energy;
}
