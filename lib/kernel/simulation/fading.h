/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Fading with noise: one channel for each coherence interval. With Doppler it changes from
 * item to item, and only the reports keep to the intervals. The output does not depend on how
 * the calls cut the stream. */
#pragma once

#include "simulation/delay_profile.h"

typedef struct {
    int n_tx, n_rx;
    size_t subcarriers;
    size_t items_per_interval;
    size_t channel_slots; /* matrices of a subcarrier, which an interval's items take in turn */
    double symbol_energy, slot_energy;
    double rician_k;                       /* the line of sight is a matrix of ones */
    double tx_correlation, rx_correlation; /* of neighbouring antennas */
    double csi_error; /* the variance added to the reported channel, over its mean |h|^2 */
    double tx_evm;
    double doppler;         /* the largest shift, in cycles an item */
    double direct_shift;    /* of the line of sight, in cycles an item */
    const sample* matrices; /* replayed in place of fading if not NULL; the caller keeps them */
    size_t matrix_count;
    size_t packet_subcarriers; /* matrices in a row that were measured together */
    bool shuffle;
    uint64_t seed;
    const delay_profile* profile; /* NULL lets the subcarriers fade independently */
    double spacing;               /* of the subcarriers, in Hz */
} fading_config;

typedef struct fading fading;

/* NULL if memory is short. */
STAGE_API fading* fading_create(const fading_config* config);
STAGE_API void fading_destroy(fading* channel);

/* The mean |h|^2. */
STAGE_API double fading_gain(const fading* channel);
STAGE_API double fading_noise_var(const fading* channel, double snr_db);

/* Items that pass before the next interval starts. */
STAGE_API size_t fading_items_left(const fading* channel);

/* Ends the interval under way. Those that follow have this many items. */
STAGE_API void fading_restart(fading* channel, size_t items_per_interval);

/* x and y have one (items, subcarriers) array for each antenna. Each interval that starts adds
 * a (subcarriers, channel_slots, n_rx, n_tx) array to `reported`. Returns how many started. */
STAGE_API size_t fading_run(fading* channel, const sample* const* x, size_t items,
                            double noise_var, sample* const* y, sample* reported);
