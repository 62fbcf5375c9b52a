/* SPDX-License-Identifier: GPL-3.0-or-later */
/* From an acquired frame's samples to the LLRs of its payload. */
#pragma once

#include "link/burst_health.h"
#include "ofdm/codewords.h"

typedef struct {
    double snr_db, tx_evm, clock_ppm;
    double frequency_offset; /* in subcarrier spacings */
} frame_measures;

/* A user's detector, which stands in for any of ours. It writes the LLRs of all the codewords.
 * `priors` are NULL in the first pass. */
typedef struct {
    void (*detect)(void* context, const codeword_grid* grid, const float* priors, float* llrs);
    void* context;
} lent_detector;

typedef struct payload_reader payload_reader;

/* The caller keeps `format`. NULL if memory is short. */
STAGE_API payload_reader* payload_reader_create(const frame_format* format,
                                                const fft_plan* fft);
STAGE_API void payload_reader_destroy(payload_reader* state);

STAGE_API void lend_detector(payload_reader* state, lent_detector detector);

/* Begins a frame, which the caller keeps, with its samples, while it calls the functions below.
 */
STAGE_API frame_measures demodulate_payload(payload_reader* state, const acquired_frame* frame,
                                            const sample_window* samples);

STAGE_API payload_changes measure_changes(const payload_reader* state);

/* Each lays out the codewords in its own way, and returns the misfit: the residual of the last
 * pilots over the noise. Well above 1, the channel has moved. The first holds the training's
 * channel. The second follows it by the detector's decisions, and takes several times as long.
 */
STAGE_API double hold_channel(payload_reader* state);
STAGE_API double track_channel(payload_reader* state, mimodet_detector* detector);

/* A third way: see link/channel_refit.h. False, with nothing changed, where it cannot. */
STAGE_API bool refit_payload_channel(payload_reader* state);

/* Of the codewords as they were last laid out. */
STAGE_API codeword_grid payload_codewords(const payload_reader* state, int first, int periods);

/* frame_coded_bits() LLRs, which hold until the next call. After track_channel(), they are
 * those that it found. `detector` has DATA_CARRIERS subcarriers. */
STAGE_API const float* payload_llrs(payload_reader* state, mimodet_detector* detector);

/* The extrinsic LLRs of a further pass. NULL if the detector takes no priors. */
const float* payload_llrs_again(payload_reader* state, mimodet_detector* detector,
                                const float* priors);

/* Whether those were made from hard decisions, since the detector gives no LLRs. */
STAGE_API bool payload_is_hard(const payload_reader* state);
