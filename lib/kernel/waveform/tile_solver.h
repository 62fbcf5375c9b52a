/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The LMMSE estimate of the channel in one tile. Each path is a sum of terms,
 *
 *     g[n][k] = sum of coefficient * shape[k] * legendre[n],
 *
 * whose coefficients are independent and Gaussian. Any cells serve as pilots, and streams may
 * share them, since all streams' coefficients are solved for together. */
#pragma once

#include "waveform/delay_basis.h"
#include "waveform/normal_equations.h"

enum { MAX_ORDERS = 10, MAX_TERMS = 384 };

/* A coefficient's variance, over the power received, is a product of three factors. */
typedef enum { BY_ORDER, BY_SHAPE, BY_STREAM, AXES } prior_axis;

typedef struct {
    int counts[AXES];
    float factors[AXES][MAX_SHAPES];
} channel_prior;

typedef struct {
    uint8_t index[AXES];
    int16_t before;  /* its place in the tile's last solution, or -1 */
    float deviation; /* of the coefficient, over that of the noise */
} channel_term;

typedef struct {
    const frame_grid* grid;
    const delay_basis* basis;

    /* What sum_tile() found. */
    range symbols, carriers;
    int orders;
    float cells;                    /* that are in use */
    float exposures[MAX_STREAMS];   /* the energy that each stream sent in them */
    float energies[MIMODET_MAX_RX]; /* received */
    sample* moments;                /* (carriers, pairs of streams, pairs of orders) */
    sample* matched;                /* (carriers, streams, orders, n_rx) */

    /* What solve_tile() found. */
    int term_count;
    channel_term terms[MAX_TERMS];
    sample* solution; /* (n_rx, terms): the coefficients, each over its term's `deviation` */
    float unknown[MAX_TERMS];        /* the share of each term's variance that remains */
    float residuals[MIMODET_MAX_RX]; /* the energy that the fit leaves */

    /* What expand_tile() found: (orders, carriers, n_rx, n_tx), in the units of `grid->h`. */
    sample* responses;

    /* The terms' Gram matrix and right-hand sides, of this solution and of the one before,
     * which has most of the same terms. */
    sample *grams[2], *right_sides[2];
    int counted_before;
    normal_equations system;
    sample* row;
} tile_solver;

void tile_solver_allocate(tile_solver* solver, const frame_grid* grid, const delay_basis* basis,
                          arena* memory);

/* The mean, over the antennas, of the power received over the noise. */
float mean_snr(const frame_grid* grid);

void sum_tile(tile_solver* solver, range symbols, range carriers, int orders);

/* Leaves out the terms that are too weak to measure. The prior has at most the tile's orders.
 */
void solve_tile(tile_solver* solver, const channel_prior* prior);

/* The log-likelihood ratio of the solution's prior to noise alone, at each one's likeliest
 * noise, on the antennas' average. It charges for each term, so overfitting gains nothing. */
double tile_evidence(const tile_solver* solver);

/* For a part of the tile's carriers. */
void expand_tile(tile_solver* solver, range carriers);

/* After that, writes the channel on those carriers and on a part of the tile's symbols. */
void write_tile(const tile_solver* solver, range symbols, range carriers, sample* h);

/* How fast the first Legendre polynomial rises, in a symbol. */
double legendre_slope(const tile_solver* solver);
