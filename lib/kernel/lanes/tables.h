/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The scheme and the plan's constants, in the lanes' precision. */
#pragma once

#include "lanes/engine.h"
#include "lanes/simd/precision.h"

/* A symbol's point list, in steps. */
typedef struct {
    const real *x, *y; /* by label, and padded to a whole vector */
    int bits, rank;
    real peak;
    const constellation* grid; /* if it is one, or else NULL */
    const real* label_of_cell; /* of that grid */
    real to_levels[2][2];      /* for each of that grid's axes, the factors of x and y */
} lane_points;

/* The transmit antennas that carry a layer in a slot lie within these. */
typedef struct {
    uint8_t first, end;
} antenna_span;

/* By bit of a symbol's Gray label, from the lowest: where its LLR goes, and its sign there.
 * That is -1 for an inverted bit, and 0 for one that the symbol lacks. */
typedef struct {
    int positions[MAX_BITS_PER_SYMBOL];
    real signs[MAX_BITS_PER_SYMBOL];
} llr_places;

/* The basis is scaled to unit mean energy. */
struct lane_tables {
    double inverse_unit; /* that scale */
    /* Takes H'H to the Gram matrix of the lattice. Each is its diagonal, then its lower
     * triangle. NULL if it would be large, or if each slot has its own H. */
    real* gram_map;
    antenna_span* spans; /* (layers, slots) */
    real* basis;         /* complex (layers, slots, n_tx) */
    real* origin;        /* complex (slots, n_tx) */
    real spread;         /* the energy of a corner codeword, for each unit of |H|^2 */
    real least_noise;    /* the floor of noise_var with no distortion, likewise */
    real symbol_energy;
    real llr_clip;
    bool is_rotated;
    real derotation[2]; /* the conjugate of the grid's rotation */
    int lord_leaves[2]; /* without priors, and with them */
    real lord_attenuation;
    real window_cost_factors[MAX_SYMBOLS];
    real codeword_bits;
    llr_places places[MAX_SYMBOLS];
    real min_regulariser;           /* as a share of a column's energy */
    real corner;                    /* the sum of the squared edges */
    real edges[MAX_DIMS];           /* top / 2 */
    real largest_edges[2];          /* by axis */
    real level_variances[MAX_DIMS]; /* twice each dimension's: noise_var over its MMSE
                                        regulariser */
    real filter_regularisers[MAX_DIMS], tree_regularisers[MAX_DIMS];
    real corner_regulariser, largest_box_regulariser; /* the box's regularisers times the
                                                          squared edges; the largest */
    real levels_of_zero[MAX_DIMS]; /* where label 0 lies, in steps from the middle */
    lane_points points[MAX_SYMBOLS];
    real* coordinates; /* of all lists */
};

/* tables.c is compiled once for each precision. */
#ifdef DOUBLE_LANES
#define create_tables create_double_tables
#define destroy_tables destroy_double_tables
#endif

lane_tables* create_tables(const detector_plan* plan);
void destroy_tables(lane_tables* tables);
