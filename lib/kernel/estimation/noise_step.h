/* SPDX-License-Identifier: GPL-3.0-or-later */
/* One step towards the most likely noise model, given residuals.
 *
 * C is a sum of terms t_j A_j. The likelihood is level where r' C^-1 A_j C^-1 r and
 * tr(C^-1 A_j) have equal sums, so a step multiplies each t_j by their ratio. */
#pragma once

#include "estimation/noise_model.h"

/* A full matrix D in place of the model's diagonal, which then mirrors it. All are (n_rx,
 * n_rx). */
typedef struct {
    double complex covariance[MIMODET_MAX_RX * MIMODET_MAX_RX];
    double complex cholesky[MIMODET_MAX_RX * MIMODET_MAX_RX];
    double complex inverse[MIMODET_MAX_RX * MIMODET_MAX_RX];
    double complex observed[MIMODET_MAX_RX * MIMODET_MAX_RX];
    double complex expected[MIMODET_MAX_RX * MIMODET_MAX_RX];
} correlated_noise;

typedef struct {
    noise_model* model;
    correlated_noise* correlated; /* or NULL */
    /* Of the current channel: D^-1 H, then (I + distortion H' D^-1 H)^-1. */
    double complex *weighted, *inverse;
    double weights[MIMODET_MAX_RX]; /* 1 / the model's noise */
    /* The ratios' two sums: one for each antenna, then the distortion's. */
    double observed[MIMODET_MAX_RX + 1], expected[MIMODET_MAX_RX + 1];
    double channel_energy, count;
} noise_step;

/* `room` has NOISE_ROOM() values. */
void step_begin(noise_step* step, noise_model* model, correlated_noise* correlated,
                double complex* room);
/* The weights of this channel's residuals must add up to `count`. */
void step_use_channel(noise_step* step, const sample* h, double count);
/* Returns r' C^-1 r. A weight of 0 only measures. */
double step_add_residual(noise_step* step, const sample* residual, double weight);
void step_finish(noise_step* step);

/* Keeps C invertible. `gain` is the mean energy of a row of H. */
void apply_noise_floors(noise_model* model, double gain);

/* Starts from the model's diagonal. */
void correlated_noise_init(correlated_noise* correlated, const noise_model* model);
