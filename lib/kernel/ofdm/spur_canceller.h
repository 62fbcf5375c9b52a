/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Takes steady tones out of the samples, before they can blind the burst detector or leak over
 * the subcarriers. A periodogram finds each. A phase-locked loop then follows its frequency,
 * and a long average its phasor at each antenna, so the notch is a small part of one subcarrier
 * wide. */
#pragma once

#include "ofdm/fft.h"
#include "ofdm/sample_window.h"

typedef struct spur_canceller spur_canceller;

STAGE_API spur_canceller* spur_canceller_create(const ofdm_numerology* ofdm,
                                                const fft_plan* fft);

/* window_append(), and then the cancelling. On finding a tone it also cleans the last four FFT
 * lengths, which the window must still have. */
STAGE_API size_t append_without_spurs(spur_canceller* canceller, sample_window* window,
                                      int64_t keep_from, const sample* const* in, size_t count);

/* The power at an antenna of the strongest tone that it follows, or 0. If there is one, it
 * writes the frequency, in radians a sample. */
double strongest_spur(const spur_canceller* canceller, double* frequency);
