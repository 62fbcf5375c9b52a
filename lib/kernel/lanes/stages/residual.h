/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The whitened energy (y - H origin)' C^-1 (y - H origin), where it is not simply |y|^2. */
#pragma once

#include "lanes/stages/factorise.h"

/* x' M x, from the lower triangle of M. */
INLINE vec hermitian_form(const cvec* lower, int n, const cvec* x)
{
    vec sum = {0};
    for (int i = 0; i < n; i++) {
        cvec row = {{0}, {0}};
        for (int j = 0; j < i; j++)
            row = add_product(row, lower[lower_index(i, j)], x[j]);
        sum += lower[lower_index(i, i)].re * magnitude_squared(x[i]) +
               2 * (x[i].re * row.re + x[i].im * row.im);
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
    if (channel->stand_ins.are_needed)
        energy += channel->stand_ins.energy;
    for (int slot = 0; slot < shape.slots; slot++) {
        cvec y[MAX_RX];
        cvec filtered[MAX_TX];
        const int own = channel_of_slot(shape, slot);
        const cvec* matched = channel->matched + own * shape.n_rx * shape.n_tx;
        load_slot(context, &source, slot, y);
        for (int rx = 0; rx < shape.n_rx; rx++)
            y[rx] = times(y[rx], channel->sample_scale);
        const real* origin = context->tables->origin + 2 * slot * shape.n_tx;
        for (int tx = 0; tx < shape.n_tx; tx++) {
            cvec sum = {{0}, {0}};
            for (int rx = 0; rx < shape.n_rx; rx++)
                sum = add_product(sum, conjugate(matched[rx * shape.n_tx + tx]), y[rx]);
            filtered[tx] = sum;
            energy -= 2 * (origin[2 * tx] * sum.re + origin[2 * tx + 1] * sum.im);
        }
        if (channel->whitener)
            whiten_rows(channel->whitener, shape.n_rx, 1, y);
        for (int rx = 0; rx < shape.n_rx; rx++)
            energy += magnitude_squared(y[rx]);
        if (plan->distortion > 0)
            energy -= hermitian_form(channel->matched + distortion_offset(shape, own),
                                     shape.n_tx, filtered);
    }
    return energy;
}
