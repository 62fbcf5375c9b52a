/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Two radios and the air between them, a burst at a time. Each burst meets a new channel. */
#pragma once

#include "simulation/multipath.h"

typedef struct {
    int n_tx, n_rx;
    double delay_spread;     /* RMS, in samples */
    double frequency_offset; /* in subcarrier spacings */
    double clock_ppm;
    double phase_noise;  /* RMS degrees gained over an OFDM symbol */
    double dc_offset;    /* at each receiver, over the signal's RMS */
    double iq_imbalance; /* the image over the signal's amplitude, at each end */
    double tx_evm;
    double gain_spread_db; /* between the first and the last receiver */
    double doppler;        /* the largest shift, in cycles a sample */
    size_t gap;            /* mean silent samples before a burst */
    /* Measured (count, points, n_rx, n_tx), in place of the delay spread. The caller keeps
     * them. */
    const sample* responses;
    size_t response_count;
    int response_points;
    uint64_t seed;
} air_config;

enum { MAX_BURST_SAMPLES = 1 << 16, MAX_GAP_SAMPLES = 1 << 20 };

typedef struct air air;

/* NULL if memory is short. */
STAGE_API air* air_create(const air_config* config);
STAGE_API void air_destroy(air* state);

/* Where the caller puts an antenna's burst. */
STAGE_API sample* air_input(air* state, int tx);

/* Returns the samples of gap and burst that air_output() then has for each antenna. */
STAGE_API size_t air_carry(air* state, size_t burst, double snr_db);
STAGE_API const sample* air_output(const air* state, int rx);
