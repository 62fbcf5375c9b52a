/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Least squares for each stream's complex gain in a symbol, against a channel that is known:
 * the normal equations for the gains' changes from 1, over the noise. A symbol with too few
 * cells shares them with the next. */
#pragma once

#include "waveform/grid.h"

/* The streams, and the slope of the phase over the band. */
enum { MAX_UNKNOWNS = MAX_STREAMS + 1 };

typedef struct {
    int unknowns, cells;
    int64_t symbols;                          /* the sum of the cells' */
    sample gram[MAX_UNKNOWNS * MAX_UNKNOWNS]; /* its lower triangle */
    sample matched[MAX_UNKNOWNS];
    float misfit; /* the energy that the channel leaves as it is */
} gain_equations;

void clear_equations(gain_equations* sums, int unknowns);

/* The symbol's channel is `h`, (subcarriers, n_rx, n_tx), times `turns`, by stream, and `ramp`,
 * by subcarrier. With those, the slope is a further unknown, in radians at the band's edge.
 * Both may be NULL. Returns whether the equations now suffice. */
bool add_equations(gain_equations* sums, const frame_grid* grid, int symbol, const sample* h,
                   const sample* turns, const sample* ramp);

static inline int middle_symbol(const gain_equations* sums)
{
    return (int)((sums->symbols + sums->cells / 2) / sums->cells);
}

/* The noise over the grid's, given the energy that a solution explains. */
float noise_of(const gain_equations* sums, const frame_grid* grid, float explained);

/* A phase's weight for each unit of `gram`. Antennas beyond the streams' number would see the
 * transmitter's distortion again, so they are not trusted in full. */
static inline float phase_weight(const frame_grid* grid, float noise)
{
    const int n_tx = grid->layout->n_tx;
    return 2 / noise * (grid->n_rx > n_tx ? (float)n_tx / (float)grid->n_rx : 1);
}
