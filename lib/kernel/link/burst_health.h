/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What a burst's training and the silence before it show, whether or not its header decodes.
 * Powers are on a scale where a cable from the transmitter's samples has a gain of 1. */
#pragma once

#include "link/receiver.h"

typedef struct burst_health {
    float gains[MAX_LINK_ANTENNAS * MAX_LINK_ANTENNAS];                    /* (n_rx, n_tx) */
    float response[USED_CARRIERS * MAX_LINK_ANTENNAS * MAX_LINK_ANTENNAS]; /* on each carrier */
    float noise[MAX_LINK_ANTENNAS];
    float residuals[MAX_LINK_ANTENNAS]; /* that and the distortion */
    float levels[MAX_LINK_ANTENNAS];    /* the samples' power */
    float clipped[MAX_LINK_ANTENNAS];   /* 0 or 1 */
    float sinrs[MAX_LINK_ANTENNAS];
    float condition;
    /* Of the silence, or NaN if there was none: see estimation/health.h, and its carriers' mean
     * power over their median. */
    float coherence, colour;
    float tone[2];          /* the strongest that is cancelled: its power, and its frequency in
                               subcarriers */
    float frequency_offset; /* in subcarrier spacings */
} burst_health;

/* `equaliser` is an MMSE detector for any of the format's schemes. It leaves `tone` alone. */
void measure_burst(const frame_format* format, const fft_plan* fft, const sample_window* window,
                   const acquired_frame* frame, mimodet_detector* equaliser,
                   burst_health* health);

/* How the pilots depart from the training's channel. Both are NaN for a very short frame. */
typedef struct {
    float movement; /* what lasts from symbol to symbol near the end, over the signal's power */
    float spike;    /* the rest in its worst symbol, over that in a quiet one */
} payload_changes;

/* `symbols` has those from the header's first, (symbols, carriers), with the antennas `stride`
 * apart. */
payload_changes changes_of_pilots(const frame_format* format, const acquired_frame* frame,
                                  const pilot_tracker* tracker, const sample* symbols,
                                  size_t stride);
