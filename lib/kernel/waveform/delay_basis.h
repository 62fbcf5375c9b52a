/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The shapes over a tile's subcarriers in which a frame's channel is written, the likeliest
 * first. A periodogram of the sounding gives the power by delay. Pivoted Cholesky then takes,
 * each time, the delay with the most power that the shapes so far leave unexplained. So a flat
 * channel needs one shape, and two echoes need few however far apart they are. */
#pragma once

#include "ofdm/fft.h"
#include "waveform/grid.h"

enum { MAX_SHAPES = 40, MAX_DELAYS = 96 };

/* Delays on an even grid, as shares of the FFT. */
typedef struct {
    int count, strongest;
    double first, step;
    double powers[MAX_DELAYS];
    double floor; /* the power that noise gives each */
} delay_grid;

typedef struct {
    int width;                /* subcarriers */
    int count;                /* of the shapes so far */
    int likely;               /* of those that the periodogram calls for */
    float shares[MAX_SHAPES]; /* of the channel's power, as the periodogram has them */
    sample* shapes;           /* (MAX_SHAPES, width): orthogonal, with a mean power of 1 */

    delay_grid delays;
    int pivot; /* the next shape's delay; -1 once the shapes span them all */
    /* Two delays' shapes correlate by the Dirichlet kernel of their distance. */
    double kernel[2 * MAX_DELAYS], unexplained[MAX_DELAYS], factor[MAX_SHAPES][MAX_DELAYS];
    fft_plan* fft;
    float *taper, *profile;
    double complex* exact;
} delay_basis;

/* The caller destroys `fft`. */
void delay_basis_allocate(delay_basis* basis, const mimodet_waveform* layout, arena* memory);

/* It makes the likely shapes. */
void choose_delay_basis(delay_basis* basis, const frame_grid* grid);

/* Makes shapes until there are `count`, or all. Returns the lesser of the two. */
int extend_basis(delay_basis* basis, int count);
