/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Keeps what is made from channels and noise that several periods share.
 *
 * A tile is the fewest periods after which the lanes meet the same subcarriers again. Each of
 * its groups has a slot for its channels. Whiteners go by the subcarrier of a group's first
 * lane, so they also serve while the channels change. The caller's arrays may change between
 * calls, so copies of them tell whether all this still holds. */
#pragma once

#include "lanes/stages/factorise.h"

/* Beyond this for either kind, they are made again for each period. */
static const size_t max_held_bytes = (size_t)128 << 20;

typedef struct {
    size_t tile_periods, slot_count, slot_bytes, slots_ready;
    char* slots;
    void* matrices;
    mimodet_precision precision;
    bool are_for_labels; /* only those have stand-ins */

    size_t spacing; /* of the subcarriers at which groups can start */
    size_t whitener_count, whitener_bytes;
    bool holds_covs; /* or else there is only room for the plan's one covariance */
    char* whiteners;
    bool* whiteners_ready;
    void* noise;
    size_t noise_bytes; /* 0 until there is a copy */
    size_t noise_row;   /* in this call */
    bool noise_is_shared;
    unsigned noise_model_version;
} held_channels;

/* All but the pointers. The method keeps `method_bytes` after each channel. */
INLINE held_channels size_held_channels(const detector_plan* plan, period_layout layout,
                                        size_t method_bytes)
{
    const lane_shape shape = shape_of_plan(plan);
    const size_t subcarriers = layout.subcarriers;
    held_channels held = {.tile_periods = 1,
                          .slot_bytes = channel_bytes(shape) + method_bytes,
                          .spacing = gcd(subcarriers, LANES),
                          .whitener_bytes = sizeof(lane_whitener) +
                                            lower_index(shape.n_rx, 0) * sizeof(cvec)};
    /* A long period wastes little on a last group that is not full. */
    while (subcarriers < 8 * LANES && held.tile_periods * subcarriers % LANES)
        held.tile_periods++;
    held.slot_count = (held.tile_periods * subcarriers + LANES - 1) / LANES;
    if (IS_DOUBLE || held.slot_count * held.slot_bytes > max_held_bytes)
        held.slot_count = 0;
    held.whitener_count = subcarriers / held.spacing;
    held.holds_covs = held.whitener_count * held.whitener_bytes +
                          layout.vlen * shape.n_rx * shape.n_rx * sizeof(double complex) <=
                      max_held_bytes;
    held.whitener_count = held.holds_covs ? held.whitener_count : 1;
    return held;
}

/* Returns whether the copy was up to date. */
INLINE bool keep_copy(void* copy, const void* source, size_t bytes, bool is_comparable)
{
    if (is_comparable && memcmp(copy, source, bytes) == 0)
        return true;
    memcpy(copy, source, bytes);
    return false;
}

/* Of the job's noise_vars or noise_covs; any row will do if it has neither. */
static inline void hold_noise(const detect_job* job, size_t row, held_channels* held)
{
    const size_t n_rx = job->plan->scheme->n_rx;
    const char* rows =
        (const char*)(job->in.noise_covs ? job->in.noise_covs : job->in.noise_vars);
    const size_t values =
        !rows ? 1 : job->layout.vlen * (job->in.noise_covs ? 2 * n_rx * n_rx : 1);
    const size_t bytes = values * sizeof(double);
    const bool is_alike = held->noise_bytes == bytes && held->noise_is_shared == !rows &&
                          held->noise_model_version == job->plan->noise_model_version;
    held->noise_row = row;
    if (keep_copy(held->noise, rows ? (const void*)(rows + row * bytes) : &job->in.noise_var,
                  bytes, is_alike))
        return;
    /* The plan's covariance has not changed with the variance. */
    if (rows || !is_alike)
        memset(held->whiteners_ready, 0, held->whitener_count);
    held->noise_bytes = bytes;
    held->noise_is_shared = !rows;
    held->noise_model_version = job->plan->noise_model_version;
    held->slots_ready = 0;
}

static inline void hold_channels(const detect_job* job, size_t row, held_channels* held)
{
    const size_t bytes =
        job->layout.vlen * plan_channel_size(job->plan) *
        (job->in.precision == MIMODET_FLOAT ? sizeof(float complex) : sizeof(double complex));
    if (!keep_copy(held->matrices, (const char*)job->in.h + row * bytes, bytes,
                   held->slots_ready && held->precision == job->in.precision &&
                       held->are_for_labels == !!job->out.labels))
        held->slots_ready = 0;
    held->precision = job->in.precision;
    held->are_for_labels = job->out.labels;
}

/* Of the lanes from this subcarrier on, in one row of an input whose items have `size` values.
 */
INLINE lane_offsets offsets_in_row(const detect_job* job, size_t row, size_t subcarrier,
                                   size_t size)
{
    lane_offsets offsets;
    for (int lane = 0; lane < LANES; lane++) {
        offsets.of[lane] = (row * job->layout.vlen + job_carrier(job, subcarrier)) * size;
        subcarrier = subcarrier + 1 < job->layout.subcarriers ? subcarrier + 1 : 0;
    }
    return offsets;
}

/* After hold_noise(). `room` is that of find_whitener(). */
static inline lane_noise held_noise(const lane_context* context, size_t subcarrier, dcvec* room,
                                    held_channels* held)
{
    const detect_job* job = context->job;
    const size_t number = job->in.noise_covs ? subcarrier / held->spacing : 0;
    lane_whitener* whitener = (lane_whitener*)(held->whiteners + number * held->whitener_bytes);
    if (!job_noise_cov(job, 0) || !held->whiteners_ready[number]) {
        const lane_offsets places = offsets_in_row(job, held->noise_row, subcarrier, 1);
        if (!job_noise_cov(job, 0))
            return (lane_noise){noise_deviations(context, &places), NULL};
        find_whitener(context, &places, room, whitener);
        held->whiteners_ready[number] = true;
    }
    return (lane_noise){whitener->deviation, whitener};
}
