/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Learns a frame's channel statistics by maximising their evidence, as in sparse Bayesian
 * learning, and fits every tile with them. The model starts small, and grows along an axis
 * while its last terms there stand clear of the noise. */
#pragma once

#include "waveform/tile_solver.h"

typedef struct {
    frame_grid* grid;
    delay_basis basis;
    tile_solver solver;
    channel_prior prior;
    float exposure;  /* the energy that a stream sent in the cells of a tile */
    double evidence; /* of the sounding, as tile_evidence() gives it */
    /* The share of the cells' noise that the fit took for signal. */
    float overfit;
    /* The variance of the error of one antenna's channel, summed over the streams, over that
     * of its noise. */
    float error;
    /* What still turns in the fitted channel, which belongs in the grid's offsets. */
    double frequencies[MAX_STREAMS], drift;
} channel_fit;

/* The caller destroys `basis.fft`. */
void channel_fit_allocate(channel_fit* fit, frame_grid* grid, arena* memory);

/* Starts afresh, with a channel that stands still during the sounding, and writes it to `h`,
 * (subcarriers, n_rx, n_tx). It sets the grid's noise. */
void fit_sounding(channel_fit* fit, sample* h);

/* Goes on from what it has learnt, with all the cells that have weight. It sets the grid's
 * noise and channel. `is_thorough` tries every delay again, which new cells may have uncovered.
 * `movement` is a first guess of the share of the channel's power that moves. */
void fit_frame(channel_fit* fit, double movement, bool is_thorough);
