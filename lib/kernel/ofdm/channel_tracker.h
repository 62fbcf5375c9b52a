/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Decision-directed channel tracking, for a channel that moves within a frame. After each
 * symbol, the residual times the conjugate of what was sent shows each path's error. That is
 * projected on the delays which the training found, and drives an alpha-beta filter of the
 * channel and its rate of change. The pilots give the common phase, which changes too quickly
 * for that. */
#pragma once

#include "ofdm/tracking.h"

typedef struct channel_tracker channel_tracker;

/* For that many carriers, and up to OFDM_MAX_ANTENNAS at each end. */
channel_tracker* channel_tracker_create(const ofdm_numerology* ofdm);

/* From the training's estimate. The caller keeps it, and the pilots' values. */
void start_tracking(channel_tracker* tracker, const ofdm_numerology* ofdm,
                    const ofdm_pilots* pilots, const ofdm_channel* channel);

/* Call it next to refine a channel that does not move. It learns slowly, on a few more delays
 * than the training found. It drops the far delays, to which phase noise within the training
 * leaks the other streams. */
void expect_still_channel(channel_tracker* tracker);

/* The prediction for the next symbol, (carriers, n_rx, n_tx). */
const sample* tracked_channel(const channel_tracker* tracker);

/* The factor that undoes the common phase of a symbol, which counts from the first after the
 * training. `y` is its carriers, with the antennas `stride` samples apart. Symbols must come in
 * order. */
sample follow_phase(channel_tracker* tracker, int symbol, const sample* y, size_t stride);

/* Learns from that symbol, its factor, and what was `sent` on each carrier, (carriers, n_tx).
 */
void follow_channel(channel_tracker* tracker, const sample* y, size_t stride, sample factor,
                    const sample* sent);
