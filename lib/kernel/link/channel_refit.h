/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The estimator of any waveform, for a frame whose channel has moved. It sees the whole frame
 * at once, so it follows far more Doppler than ofdm/channel_tracker.h does. It also takes far
 * longer, and so is the last attempt. */
#pragma once

#include "link/frame.h"
#include <mimodet/waveform.h>

/* It starts as zeros, and keeps its receiver while frames have the same layout. */
typedef struct {
    mimodet_receiver* receiver;
    int modulation, symbols;
    noise_model noise;
} channel_refit;

/* `grid` has the frame from its training on, (symbols, USED_CARRIERS) for each antenna,
 * `stride` apart. Returns the payload's channel, (symbols, DATA_CARRIERS, n_rx, n_tx), and sets
 * `noise`. NULL for a space-time code, or if memory is short. */
const sample* refit_channel(channel_refit* refit, const frame_format* format,
                            const frame_header* header, const sample* grid, size_t stride);
