/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A frame's codewords as a detector gets them, and what every receiver does with them. */
#pragma once

#include "ofdm/channel_estimator.h"
#include <mimodet/detector.h>

enum { MAX_DATA_CARRIERS = 64, DISPLAY_SYMBOLS = 8 };

/* Some periods of a frame. A period is one codeword on each data carrier. */
typedef struct {
    const mimodet_scheme* scheme;
    int periods, carriers;
    const int* indices; /* of the data carriers, among the occupied ones */
    const ofdm_numerology* ofdm;
    const ofdm_channel* trained;        /* the training's estimate */
    const sample* y[OFDM_MAX_ANTENNAS]; /* each (periods, slots, carriers) */
    const sample* h;                    /* (carriers, n_rx, n_tx) */
    bool moves;                         /* then `h` has that for each period */
    const noise_model* noise;
    double inflation; /* of that noise */
} codeword_grid;

/* Call it once for each frame and detector, before detect_codewords(). */
void apply_noise_model(const codeword_grid* grid, mimodet_detector* detector);

/* `priors` may be NULL. Returns as mimodet_detect() does. */
int detect_codewords(const codeword_grid* grid, mimodet_detector* detector, const float* priors,
                     const mimodet_output* output);

/* Whether `equaliser`, an MMSE detector, leaves so much SINR that a frame is likely to decode
 * with it. `bits` is the frame's length, which matters if its code rate is 1. */
STAGE_API bool has_sinr_to_spare(const codeword_grid* grid, mimodet_detector* equaliser,
                                 double code_rate, size_t bits);

/* For plots. Writes the equalised points, (periods, carriers, symbols), and returns how many.
 * Also writes the channel in dB over its mean, (n_rx, n_tx, carriers). */
STAGE_API size_t display_codewords(const codeword_grid* grid, mimodet_detector* equaliser,
                                   sample* points, float* channel_db);

/* For other detectors: y (N, slots, n_rx), h (N, n_rx, n_tx) and noise_var (N). Each antenna is
 * scaled so that all have the same noise, and the transmitter's distortion counts as noise. */
STAGE_API void copy_codewords(const codeword_grid* grid, sample* y, sample* h,
                              float* noise_var);
