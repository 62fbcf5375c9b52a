/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The vector path: one codeword in each lane, in single precision. engine.c is compiled once
 * for each instruction set and shape, and a detector picks one copy when it is created. */
#pragma once

#include "precise/precise.h"

/* With more levels, rounding in single precision nears the distance between points. */
enum { MAX_LANE_LEVELS = 128 };
/* Without Gray labels, the lanes demap every point, and larger constellations are too many. */
enum { MAX_DEMAPPED_BITS = 10 };

/* A symbol's point list, in steps. */
typedef struct {
    const float *x, *y; /* by label, and padded to a whole vector */
    int bits, rank;
    float peak;
    const constellation* grid;  /* if it is one, or else NULL */
    const float* label_of_cell; /* of that grid */
    float to_levels[2][2];      /* for each of that grid's axes, the factors of x and y */
} lane_points;

/* The transmit antennas that carry a layer in a slot lie within these. */
typedef struct {
    uint8_t first, end;
} antenna_span;

/* By bit of a symbol's Gray label, from the lowest: where its LLR goes, and its sign there.
 * That is -1 for an inverted bit, and 0 for one that the symbol lacks. */
typedef struct {
    int positions[MAX_BITS_PER_SYMBOL];
    float signs[MAX_BITS_PER_SYMBOL];
} llr_places;

/* Whether a layer is anything else than one antenna's symbol on a common grid. */
static inline bool needs_basis(const mimodet_scheme* scheme)
{
    return !scheme->paired || scheme->code.kind != CODE_NONE || scheme->is_mixed;
}

/* The scheme in single precision, with the basis scaled to unit mean energy. */
typedef struct {
    double inverse_unit; /* that scale */
    /* Takes H'H to the Gram matrix of the lattice. Each is its diagonal, then its lower
     * triangle. NULL if it would be large, or if each slot has its own H. */
    float* gram_map;
    antenna_span* spans; /* (layers, slots) */
    float* basis;        /* complex (layers, slots, n_tx) */
    float* origin;       /* complex (slots, n_tx) */
    float spread;        /* the energy of a corner codeword, for each unit of |H|^2 */
    float least_noise;   /* the floor of noise_var with no distortion, likewise */
    float symbol_energy;
    float llr_clip;
    bool is_rotated;
    float derotation[2]; /* the conjugate of the grid's rotation */
    int lord_leaves[2];  /* without priors, and with them */
    float lord_attenuation;
    float window_cost_factors[MAX_SYMBOLS];
    float codeword_bits;
    llr_places places[MAX_SYMBOLS];
    float min_regulariser;           /* as a share of a column's energy */
    float corner;                    /* the sum of the squared edges */
    float edges[MAX_DIMS];           /* top / 2 */
    float largest_edges[2];          /* by axis */
    float level_variances[MAX_DIMS]; /* twice each dimension's: noise_var over its MMSE
                                        regulariser */
    float filter_regularisers[MAX_DIMS], tree_regularisers[MAX_DIMS];
    float corner_regulariser, largest_box_regulariser; /* the box's regularisers times the
                                                          squared edges; the largest */
    lane_points points[MAX_SYMBOLS];
    float* coordinates; /* of all lists */
} lane_tables;

bool lane_tables_build(lane_tables* tables, const detector_plan* plan);
void lane_tables_release(lane_tables* tables);

typedef struct {
    bool (*fits)(const detector_plan* plan);
    /* One thread's workspace. Release it with volk_free(). */
    void* (*create)(const detector_plan* plan, const lane_tables* tables);
    /* Takes periods from the job until none is left. `precise` settles what the lanes cannot.
     */
    void (*run)(void* workspace, detect_job* job, precise_state* precise);
} lane_engine;

/* The copy for this plan and for mimodet_isa(). */
const lane_engine* lane_engine_for(const detector_plan* plan);
