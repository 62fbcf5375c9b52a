/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A frame's timing, carrier frequency offset (CFO), DC offsets and IQ imbalance, and how to
 * undo them. */
#pragma once

#include "ofdm/numerology.h"

typedef struct {
    int64_t start;    /* of the FFT of the first training symbol */
    double frequency; /* radians a sample */
    double phase;     /* that it has reached at `start` */
    sample dc[OFDM_MAX_ANTENNAS];
    sample images[OFDM_MAX_ANTENNAS]; /* each receiver adds this times the conjugate */
} ofdm_offsets;

#ifndef __cplusplus
static inline void remove_dc(const sample* from, sample dc, int count, sample* out)
{
    for (int i = 0; i < count; i++)
        out[i] = from[i] - dc;
}

/* exp(-j frequency n) */
static inline void fill_derotation(double frequency, int count, sample* ramp)
{
    const double complex step = cexp(-I * frequency);
    double complex turn = 1;
    for (int i = 0; i < count; i++, turn *= step)
        ramp[i] = (sample)turn;
}
#endif
