/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A frame's noise, from the residuals of some of its cells. It is independent between the
 * antennas unless a test finds distortion or correlation, whose fit is slower and less sure. */
#pragma once

#include "estimation/noise_step.h"
#include "waveform/grid.h"

/* They give the noise's level to within 6%. */
enum { NOISE_CELLS = 256 };

/* A large array shows as much in fewer, and each costs far more. */
static inline int noise_cells(const frame_grid* grid)
{
    return grid->n_rx > 32 ? NOISE_CELLS / 4 : NOISE_CELLS;
}

typedef struct {
    int count;
    sample* h;         /* (count, n_rx, n_tx) */
    sample* residuals; /* (count, n_rx) */
} residual_set;

typedef struct {
    noise_model model;
    double complex* covariance; /* (n_rx, n_rx), without the distortion */
    bool is_correlated;
    correlated_noise* correlated;
    double complex* room;
} grid_noise;

void residual_set_allocate(residual_set* set, const frame_grid* grid, arena* memory);
void grid_noise_allocate(grid_noise* noise, const frame_grid* grid, arena* memory);

/* Adds a cell's residual, times `scale`, given what was `sent` there. */
void add_residual(residual_set* set, const frame_grid* grid, int cell, const sample* sent,
                  float scale);

/* The residuals' mean power, over the grid's noise. */
double residual_level(const residual_set* set, const frame_grid* grid);

void fit_grid_noise(grid_noise* noise, const residual_set* set, const frame_grid* grid);
