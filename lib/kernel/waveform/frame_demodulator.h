/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A frame's FFTs, without its offsets of frequency, clock and DC. The windows follow the clock.
 * Within a symbol it scales the subcarriers' frequencies, and a Taylor series of further FFTs
 * undoes that: at 40 ppm, the edges of 4096 subcarriers would leak at -17 dB. */
#pragma once

#include "ofdm/fft.h"
#include "ofdm/sample_window.h"
#include "waveform/layout.h"

typedef struct {
    int64_t position;
    int lead;         /* samples by which each FFT starts early */
    double frequency; /* radians a sample */
    double stretch;   /* by the clocks: 1e-6 makes the frame longer by 1 ppm */
    sample dc[MIMODET_MAX_RX];
} frame_offsets;

typedef struct {
    const mimodet_waveform* layout;
    int n_rx;
    fft_plan* fft;
    sample *derotation, *delay, *spectrum;
    sample* y; /* (symbols, subcarriers, n_rx) */
} frame_demodulator;

/* The caller destroys `fft`. */
void demodulator_allocate(frame_demodulator* demodulator, const mimodet_waveform* layout,
                          int n_rx, arena* memory);

/* Sets `dc`, and refines `frequency`, which must be within half a subcarrier, by the turn
 * between each cyclic prefix and the samples that it repeats. */
void measure_offsets(frame_demodulator* demodulator, const sample_window* window,
                     frame_offsets* offsets);

void demodulate_frame(frame_demodulator* demodulator, const sample_window* window,
                      const frame_offsets* offsets);
