/* SPDX-License-Identifier: GPL-3.0-or-later */
/* OFDM demodulation: undoes the DC offset, the IQ imbalance and the CFO, drops the cyclic
 * prefix, and takes the FFT. */
#pragma once

#include "ofdm/fft.h"
#include "ofdm/offsets.h"
#include "ofdm/sample_window.h"

/* How far the window must reach for that many symbols. */
static inline int64_t end_of_symbols(const ofdm_numerology* ofdm, const ofdm_offsets* offsets,
                                     int symbols)
{
    return offsets->start + symbols * ofdm_symbol_len(ofdm) - ofdm->cp_len;
}

/* Fills symbols `first` to `end` of `grid`, which has a (symbols, carriers) array for each
 * antenna, `stride` samples apart. */
STAGE_API void demodulate(const ofdm_numerology* ofdm, const fft_plan* fft,
                          const sample_window* window, const ofdm_offsets* offsets, int first,
                          int end, sample* grid, size_t stride);

/* The same for the samples' conjugates, from symbol 0: what an IQ imbalance adds some of. */
STAGE_API void demodulate_images(const ofdm_numerology* ofdm, const fft_plan* fft,
                                 const sample_window* window, const ofdm_offsets* offsets,
                                 int end, sample* grid, size_t stride);

/* Each antenna's noise on a carrier, from the silence that ends `lead` samples before symbol 0.
 * It reads QUIET_SYMBOLS FFTs back from there, and gives 0 if they hold only zeros. */
enum { QUIET_SYMBOLS = 3 };
STAGE_API void measure_silence(const ofdm_numerology* ofdm, const fft_plan* fft,
                               const sample_window* window, const ofdm_offsets* offsets,
                               int lead, double* noise);
