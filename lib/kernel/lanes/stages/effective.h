/* SPDX-License-Identifier: GPL-3.0-or-later */
/* From antennas to the lattice, in normal equations: cost(s) = s' gram s - 2 Re(s' projection)
 * plus a constant. Levels count from the middle of the grid, so they are halves of odd numbers.
 */
#pragma once

#include "lanes/simd/hermitian.h"
#include "lanes/stages/whiten.h"

INLINE vec next_gram_value(lane_shape shape, const whitened_channel* white, const real** map)
{
    const real* row = *map;
    vec sum = row[0] * white->correlation[0];
    FOR (i, 1, shape.n_tx * shape.n_tx)
        sum += row[i] * white->correlation[i];
    *map += shape.n_tx * shape.n_tx;
    return sum;
}

/* Adds B' R B, for the correlation R and the basis B of one slot. */
static __attribute__((noinline)) void add_gram_of_slot(const lane_context* context,
                                                       const whitened_channel* white, int slot,
                                                       hermitian* gram)
{
    const lane_shape shape = shape_of(context);
    const lane_tables* tables = context->tables;
    for (int j = 0; j < shape.layers; j++) {
        cvec column[MAX_TX];
        const real* right = tables->basis + 2 * (j * shape.slots + slot) * shape.n_tx;
        const antenna_span span = tables->spans[j * shape.slots + slot];
        for (int p = 0; p < shape.n_tx; p++) {
            column[p] = (cvec){{0}, {0}};
            for (int q = span.first; q < span.end; q++)
                column[p] = add_product(column[p], correlation_at(white, shape.n_tx, p, q),
                                        splat_complex(right + 2 * q));
        }
        for (int i = j; i < shape.layers; i++) {
            const real* left = tables->basis + 2 * (i * shape.slots + slot) * shape.n_tx;
            const antenna_span own = tables->spans[i * shape.slots + slot];
            cvec sum = {{0}, {0}};
            if (slot && i == j)
                sum.re = gram->diagonal[i];
            else if (slot)
                sum = (cvec){gram->lower[below(i, j)].part[0],
                             gram->lower[below(i, j)].part[PARTS - 1]};
            for (int p = own.first; p < own.end; p++)
                sum = add_product(sum, conjugate(splat_complex(left + 2 * p)), column[p]);
            if (i == j)
                gram->diagonal[i] = sum.re;
            else
                gram->lower[below(i, j)] = as_entry(sum);
        }
    }
}

/* For one matrix in all slots. */
INLINE void form_gram(const lane_context* context, const whitened_channel* white,
                      hermitian* gram)
{
    const lane_shape shape = shape_of(context);
    const real* map = context->tables->gram_map;
    if (!IS_FIXED && shape.has_code && !map) {
        for (int slot = 0; slot < shape.slots; slot++)
            add_gram_of_slot(context, white, slot, gram);
        return;
    }
    FOR (i, 0, shape.layers)
        gram->diagonal[i] =
            shape.has_code ? next_gram_value(shape, white, &map) : white->correlation[i];
    FOR (i, 0, shape.layers)
        FOR (j, 0, i)
            FOR (p, 0, PARTS)
                gram->lower[below(i, j)].part[p] =
                    shape.has_code ? next_gram_value(shape, white, &map)
                                   : white->correlation[shape.n_tx + 2 * below(i, j) + p];
}

/* Adds one slot's filtered samples, a value for each transmit antenna, to the projection. */
INLINE void project_slot(const lane_context* context, int slot, const cvec* filtered,
                         entry* projection)
{
    const lane_shape shape = shape_of(context);
    FOR (i, 0, shape.layers) {
        if (!shape.has_code) {
            projection[i] = as_entry(filtered[i]);
            continue;
        }
        const real* basis = context->tables->basis + 2 * (i * shape.slots + slot) * shape.n_tx;
        cvec sum = {slot ? projection[i].part[0] : splat(0),
                    slot ? projection[i].part[PARTS - 1] : splat(0)};
        FOR (tx, 0, shape.n_tx)
            sum = add_product(sum, conjugate(splat_complex(basis + 2 * tx)), filtered[tx]);
        projection[i] = as_entry(sum);
    }
}

/* What the middle of a grid that is not around zero adds to every projection in these
 * slots. Returns its received energy. */
static vec project_origin(const lane_context* context, const whitened_channel* white,
                          int first_slot, int end_slot, entry* projection)
{
    const lane_shape shape = shape_of(context);
    vec energy = {0};
    for (int slot = first_slot; slot < end_slot; slot++) {
        const real* origin = context->tables->origin + 2 * slot * shape.n_tx;
        cvec filtered[MAX_TX] = {0};
        for (int i = 0; i < shape.n_tx; i++)
            for (int j = 0; j < shape.n_tx; j++)
                filtered[i] = add_product(filtered[i], correlation_at(white, shape.n_tx, i, j),
                                          splat_complex(origin + 2 * j));
        project_slot(context, slot, filtered, projection);
        for (int i = 0; i < shape.n_tx; i++)
            energy += origin[2 * i] * filtered[i].re + origin[2 * i + 1] * filtered[i].im;
    }
    return energy;
}

/* Returns |y|^2 as rounding sees it. */
INLINE vec project_samples(const lane_context* context, lane_group group, vec scale,
                           const lane_whitener* whitener, const cvec* matched,
                           entry* projection)
{
    const lane_shape shape = shape_of(context);
    sample_source source;
    locate_samples(context, group, &source);
    vec energy = empty_sum();
    FOR (slot, 0, shape.slots) {
        cvec samples[MAX_RX];
        cvec filtered[MAX_TX];
        const cvec* own = matched + channel_of_slot(shape, slot) * shape.n_rx * shape.n_tx;
        load_slot(context, &source, slot, samples);
        FOR (tx, 0, shape.n_tx)
            filtered[tx] = (cvec){empty_sum(), empty_sum()};
        for (int rx = 0; rx < shape.n_rx; rx++) {
            const cvec y = times(samples[rx], scale);
            if (__builtin_expect(whitener != NULL, 0))
                energy += whitener->row_weights[rx] * magnitude_squared(y);
            else
                energy += magnitude_squared(y);
            FOR (tx, 0, shape.n_tx)
                filtered[tx] =
                    add_product(filtered[tx], conjugate(own[rx * shape.n_tx + tx]), y);
        }
        project_slot(context, slot, filtered, projection);
    }
    return energy;
}
