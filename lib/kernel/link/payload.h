/* SPDX-License-Identifier: GPL-3.0-or-later */
/* From a frame's demodulated symbols to the LLRs of its payload. */
#pragma once

#include "link/frame.h"
#include <mimodet/detector.h>

enum { GRID_STRIDE = MAX_FRAME_SYMBOLS * USED_CARRIERS }; /* between the antennas */

typedef struct {
    frame_header header;
    const ofdm_channel* channel;
    const sample* symbols; /* from the header's first, each with USED_CARRIERS */
} demodulated_frame;

typedef struct payload_detector payload_detector;

/* The caller keeps both. NULL if memory is short. */
payload_detector* payload_detector_create(const frame_format* format,
                                          const ofdm_estimator* estimator);
void payload_detector_destroy(payload_detector* state);

/* Both give frame_coded_bits() LLRs, and return the misfit: the residual of the last pilots
 * over the noise. This one holds the training's channel, with the pilots already tracked. */
double detect_held_payload(payload_detector* state, const demodulated_frame* frame,
                           const pilot_tracker* pilots, mimodet_detector* detector,
                           float* llrs);
double detect_moving_payload(payload_detector* state, const demodulated_frame* frame,
                             mimodet_detector* detector, float* llrs);

/* The first equalised symbols of the frame just detected, whose number it returns, and the
 * channel as channel_in_db() gives it. */
size_t display_payload(payload_detector* state, const demodulated_frame* frame, int max_periods,
                       sample* points, float* channel_db);
