/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Moves the caller's codewords into lanes. */
#pragma once

#include "lanes/simd/transpose.h"
#include "lanes/stages/context.h"
#include <math.h>
#include <string.h>

/* Where each lane's data starts, in complex samples. */
typedef struct {
    size_t of[LANES];
} lane_offsets;

#ifndef DOUBLE_LANES
INLINE double sample_bits(const void* samples, size_t index)
{
    double bits;
    memcpy(&bits, (const char*)samples + index * sizeof bits, sizeof bits);
    return bits;
}

INLINE cvec load_complex(const void* samples, const lane_offsets* offsets, size_t index)
{
    typedef double sample_vec __attribute__((vector_size(4 * LANES)));
#define LOW_PAIR(i)                                                                            \
    sample_bits(samples, offsets->of[i] + index),                                              \
        sample_bits(samples, offsets->of[(i) + 1] + index)
#define HIGH_PAIR(i) LOW_PAIR((i) + 2)
    const vec low = (vec)(sample_vec){IN_QUADS(LOW_PAIR)};
    const vec high = (vec)(sample_vec){IN_QUADS(HIGH_PAIR)};
    return (cvec){SHUFFLE(low, high, IN_QUADS(EVENS)), SHUFFLE(low, high, IN_QUADS(ODDS))};
}
#endif

/* Whether the caller's values are the lanes' reals already. */
INLINE bool is_native(mimodet_precision precision)
{
    return IS_DOUBLE || precision == MIMODET_FLOAT;
}

INLINE lane_offsets evenly_spaced(lane_group group, size_t stride)
{
    lane_offsets offsets;
    FOR (lane, 0, LANES)
        offsets.of[lane] = (group.first + lane) * stride;
    if (__builtin_expect(group.count < LANES, 0))
        FOR (lane, 1, LANES)
            offsets.of[lane] = lane < group.count ? offsets.of[lane] : offsets.of[lane - 1];
    return offsets;
}

/* In an input of which `hold` periods share each row. */
INLINE lane_offsets held_offsets(const detect_job* job, lane_group group, size_t hold,
                                 size_t row_stride, size_t carrier_stride)
{
    const size_t subcarriers = job->layout.subcarriers;
    lane_offsets offsets;
    size_t subcarrier = group.first % subcarriers;
    size_t served = group.first / subcarriers % hold;
    size_t row = group.first / subcarriers / hold * row_stride;
    for (int lane = 0; lane < LANES; lane++) {
        offsets.of[lane] = row + job_carrier(job, subcarrier) * carrier_stride;
        if (lane + 1 < group.count && ++subcarrier == subcarriers) {
            subcarrier = 0;
            served = served + 1 < hold ? served + 1 : 0;
            row += served ? 0 : row_stride;
        }
    }
    return offsets;
}

INLINE lane_offsets sample_offsets(const detect_job* job, lane_group group)
{
    if (job->layout.vlen == 1)
        return evenly_spaced(group, job->period_stride);
    return held_offsets(job, group, 1, job->period_stride, job->subcarrier_stride);
}

/* Of a channel or a noise variance, which has `size` values. */
INLINE lane_offsets item_offsets(const detect_job* job, lane_group group, size_t hold,
                                 size_t size)
{
    if (hold == 1 && !job->layout.carriers)
        return evenly_spaced(group, size);
    return held_offsets(job, group, hold, job->layout.vlen * size, size);
}

/* Copies each lane's `size` complex samples to `staged`, in the lanes' precision. */
static __attribute__((noinline)) const real* stage(const void* samples,
                                                   mimodet_precision precision,
                                                   const lane_offsets* offsets, size_t size,
                                                   real* restrict staged)
{
    for (int lane = 0; lane < LANES; lane++) {
        real* to = staged + 2 * size * lane;
        if (is_native(precision)) {
            const real* from = (const real*)samples + 2 * offsets->of[lane];
            /* A constant size needs no library call. */
            if (FIXED_RX && size == (size_t)MAX_RX * MAX_TX)
                memcpy(to, from, 2 * sizeof(real) * MAX_RX * MAX_TX);
            else
                memcpy(to, from, 2 * sizeof(real) * size);
            continue;
        }
        for (size_t i = 0; i < 2 * size; i++)
            to[i] = (real)((const double*)samples)[2 * offsets->of[lane] + i];
    }
    return staged;
}

/* A group's items of `size` complex reals each, adjoining: in place if they already are. */
INLINE const real* adjoining(const void* samples, mimodet_precision precision, lane_group group,
                             size_t size, real* restrict staged)
{
    if (group.count < LANES) {
        const lane_offsets offsets = evenly_spaced(group, size);
        return stage(samples, precision, &offsets, size, staged);
    }
    if (is_native(precision))
        return (const real*)samples + 2 * size * group.first;
    const double* from = (const double*)samples + 2 * size * group.first;
    for (size_t i = 0; i < 2 * size * LANES; i++)
        staged[i] = (real)from[i];
    return staged;
}

/* Where a group's samples lie. */
typedef struct {
    const real* interleaved; /* (LANES, slots, n_rx), or NULL if each antenna has an array */
    bool adjacent;           /* there, the lanes' samples follow one another */
    lane_offsets offsets;
} sample_source;

INLINE void locate_samples(const lane_context* context, lane_group group, sample_source* source)
{
    const lane_shape shape = shape_of(context);
    const detect_job* job = context->job;
    source->interleaved = NULL;
    if (IS_DOUBLE || (job->in.y && !job->layout.carriers)) {
        source->interleaved = adjoining(job->in.y, job->in.precision, group,
                                        (size_t)shape.slots * shape.n_rx, context->staged);
        return;
    }
    if (job->layout.carriers) {
        source->adjacent = false;
        source->offsets = sample_offsets(job, group);
        if (job->in.precision != MIMODET_FLOAT)
            source->interleaved = stage(job->in.y, job->in.precision, &source->offsets,
                                        (size_t)shape.slots * shape.n_rx, context->staged);
        return;
    }
    const size_t subcarriers = job->layout.subcarriers;
    source->adjacent = group.count == LANES &&
                       (shape.slots == 1 || group.first % subcarriers + LANES <= subcarriers);
    if (source->adjacent)
        source->offsets.of[0] =
            shape.slots == 1 ? group.first : job_sample_offset(job, group.first);
    else
        source->offsets = sample_offsets(job, group);
}

/* One slot of every antenna. */
INLINE void load_slot(const lane_context* context, const sample_source* source, int slot,
                      cvec* y)
{
    const lane_shape shape = shape_of(context);
    if (IS_DOUBLE || source->interleaved) {
        load_complex_rows(source->interleaved + 2 * slot * shape.n_rx,
                          2 * (size_t)shape.slots * shape.n_rx, shape.n_rx, y);
        return;
    }
#ifndef DOUBLE_LANES
    const detect_job* job = context->job;
    const size_t index = slot * job->slot_stride;
    for (int rx = 0; rx < shape.n_rx; rx++)
        /* NOLINTNEXTLINE(clang-analyzer-core.*): it supposes that adjoining() gives NULL */
        y[rx] = source->adjacent ? load_adjacent((const real*)job->antennas[rx] +
                                                 2 * (source->offsets.of[0] + index))
                                 : load_complex(job->antennas[rx], &source->offsets, index);
#endif
}
