/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Looks for a frame in a block of positions: matched filters by FFT, for each piece, stream,
 * antenna and trial of frequency. A position's share is the part of the energy there that they
 * explain. Shares add up over a few neighbours, for echoes, and a likelihood ratio judges them.
 * So the threshold holds at any gain, in noise, and in other frames' data. */
#pragma once

#include "ofdm/sample_window.h"
#include "waveform/templates.h"

enum { SEARCHED_ANTENNAS = 4, EVERY_TRIAL = -1 };

typedef struct {
    const mimodet_waveform* layout;
    int n_rx;
    frame_templates templates;
    double threshold;       /* of the score */
    int positions;          /* in a block */
    int widest;             /* of the sums over neighbours */
    int64_t reach;          /* a block reads this many samples, from its first position */
    int trials, trial_bins; /* of frequency, and the FFT's bins between them */
    fft_plan *forward, *inverse;
    sample* filters; /* (pieces, n_tx, FFT) */
    sample* spectra; /* (SEARCHED_ANTENNAS, 2 FFT): each twice, for the trials' shifts */
    float* shares;   /* (trials, FFT): times their cells */
    float *scales, *sums;
    double* energies;
} correlator;

typedef struct {
    double score; /* 0 if there is no frame */
    int64_t position;
    int trial;
    int lead; /* samples before the strongest path at which the FFTs best start */
} sighting;

/* The correlator must start as zeros. Fails, with the reason, if even a perfect frame would not
 * be found. The caller releases it in either case. */
bool correlator_init(correlator* search, const mimodet_waveform* layout,
                     const mimodet_scheme* scheme, arena* memory);
void correlator_release(correlator* search);

/* The best of `count` positions from `first`, at one trial of frequency or at EVERY_TRIAL. */
sighting correlate(correlator* search, const sample_window* window, int64_t first, int count,
                   int trial);

/* In radians a sample, to about a tenth of a subcarrier. */
double frequency_of(correlator* search, const sample_window* window, const sighting* seen);
