/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The channel and the noise of a frame's grid, in passes:
 *
 * 1. the offsets of frequency and clock, coarsely, and then against the sounding's channel;
 * 2. the channel, its phase noise, and the noise, from the pilots;
 * 3. for each further pass, those three again, with decisions on the data as more pilots. */
#pragma once

#include "waveform/channel_fit.h"
#include "waveform/coarse_offsets.h"
#include "waveform/grid_noise.h"
#include "waveform/offset_tracker.h"
#include "waveform/phase_noise.h"
#include <mimodet/detector.h>

typedef struct {
    const mimodet_scheme* scheme;
    mimodet_detector* detector;
    int slots, codewords;
    frame_grid grid;
    pilot_pairs pairs;
    channel_fit fit;
    phase_tracker tracker;
    offset_tracker offsets;
    grid_noise noise;
    residual_set of_pilots, of_data;
    sample* sounded; /* (subcarriers, n_rx, n_tx) */
    sample *y, *h;   /* of the codewords, as mimodet_frame has them */
    sample* decided; /* (codewords, slots, n_tx) */
    int32_t* labels;
} grid_estimator;

/* The estimator must start as zeros. The caller keeps the layout and the scheme, and releases
 * the estimator even if this fails. */
bool grid_estimator_init(grid_estimator* estimator, const mimodet_waveform* layout,
                         const mimodet_scheme* scheme, arena* memory);
void grid_estimator_release(grid_estimator* estimator);

/* Step 1, on a new frame. The caller keeps `y`, (symbols, subcarriers, n_rx). */
void find_grid_offsets(grid_estimator* estimator, const sample* y);

/* The other steps. They leave the codewords in `y` and `h`. */
void estimate_grid(grid_estimator* estimator, int passes);

double grid_tx_evm(const grid_estimator* estimator);
