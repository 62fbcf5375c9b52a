/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Pilot tracking of the common phase error (CPE) and the sampling frequency offset (SFO).
 * Carrier k of a symbol t after the training is turned by phase[t] + drift k t. Recursive least
 * squares gives the drift, and a Wiener smoother the phases. Symbols here count from the first
 * after the training. */
#pragma once

#include "ofdm/channel_estimator.h"

typedef struct {
    int count;
    int indices[OFDM_MAX_PILOTS];
    int max_symbols;
    const sample* values; /* what the antennas send: (max_symbols, count, n_tx) */
} ofdm_pilots;

/* Puts a symbol's pilots among what was `sent` on all carriers, (carriers, n_tx). */
static inline void write_pilot_carriers(const ofdm_pilots* pilots, int n_tx, int symbol,
                                        sample* sent)
{
    for (int i = 0; i < pilots->count * n_tx; i++)
        sent[pilots->indices[i / n_tx] * n_tx + i % n_tx] =
            pilots->values[symbol * pilots->count * n_tx + i];
}

typedef struct pilot_tracker pilot_tracker;

/* The caller keeps the pilots' values. */
STAGE_API pilot_tracker* tracker_create(const ofdm_numerology* ofdm, const ofdm_pilots* pilots,
                                        int training_symbols);

/* For another format, with no more pilots and symbols than the first. Its first symbol comes
 * `first_age` symbols after the middle of the training. */
void tracker_restart(pilot_tracker* tracker, const ofdm_numerology* ofdm,
                     const ofdm_pilots* pilots, double first_age);

/* `symbols` is (count, carriers) for each antenna, `stride` samples apart. */
STAGE_API void track_pilots(pilot_tracker* tracker, const ofdm_channel* channel,
                            const sample* symbols, size_t stride, int count);

/* After that, also follows a gain that moves within the frame, as an AGC's or a warming
 * amplifier's does. Where the pilots show no more than their noise, it changes nothing. */
void track_gain(pilot_tracker* tracker, int count);

/* The factors, (carriers), that undo all this on one of the symbols just tracked. */
STAGE_API void tracker_corrections(const pilot_tracker* tracker, int symbol, sample* factors);

STAGE_API double tracker_clock_ppm(const pilot_tracker* tracker);

#ifndef __cplusplus
/* How much of its last estimate a tracker of the CPE keeps, at this SNR of a symbol's pilots.
 */
double phase_memory(double snr);

/* The CPE alone, as a phasor. */
double complex tracker_phase(const pilot_tracker* tracker, int symbol);
#endif
