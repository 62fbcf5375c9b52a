/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A scheme as a lattice: x = origin + basis * (level - top / 2), each level in 0..top.
 * A dimension is one axis of one symbol. With point lists, a symbol's offset stands in place of
 * its two levels, and every top is 0; an array of levels then has the label in its first. */
#pragma once

#include "common/arithmetic.h"
#include "scheme/code.h"
#include "scheme/point_list.h"
#include <math.h>
#include <mimodet/scheme.h>
#include <stdatomic.h>

enum { MAX_DIMS = MIMODET_MAX_DIMENSIONS, MAX_SYMBOLS = MAX_DIMS / 2 };

struct mimodet_scheme {
    atomic_int owners;
    int n_tx;
    int n_rx;
    /* The grid of all symbols. For mixed QAM it is a plain Gray grid of the largest size, and
     * for point lists it has only their step. Its bits are the most, and its energy the mean.
     */
    constellation grid;
    bool is_mixed;  /* square QAM of different sizes or labels, each on its own grid */
    bool has_lists; /* the symbols are detected point by point */
    int list_count; /* of the constellations; 0 if `grid` is the only one */
    point_list lists[MAX_SYMBOLS];
    uint8_t list_index[MAX_SYMBOLS]; /* by symbol */
    space_time_code code;
    int dims;
    /* The two axes of a symbol act as one complex number, which halves the factorisation. */
    bool paired;
    double complex* basis;  /* (dims, slots, n_tx) */
    double complex* origin; /* (slots, n_tx) */
    bool has_origin;
    double step_energy; /* the mean energy of a basis vector */
    double slot_energy;
};

/* Adds an owner, who must call mimodet_scheme_destroy(). */
mimodet_scheme* scheme_retain(const mimodet_scheme* scheme);

/* The same signal with its one grid as a point list. NULL on failure. */
mimodet_scheme* scheme_as_point_list(const mimodet_scheme* scheme);

static inline bool has_square_grid(const constellation* grid)
{
    return grid->axis_count == 2 && grid->axes[0].levels == grid->axes[1].levels &&
           fabs(grid->axes[0].step / grid->axes[1].step - 1) < 1e-7;
}

static inline const point_list* list_of_symbol(const mimodet_scheme* scheme, int symbol)
{
    return &scheme->lists[scheme->list_index[symbol]];
}

static inline const constellation* constellation_of(const mimodet_scheme* scheme, int symbol)
{
    return scheme->list_count ? &list_of_symbol(scheme, symbol)->given : &scheme->grid;
}

static inline const constellation* grid_of_symbol(const mimodet_scheme* scheme, int symbol)
{
    return scheme->is_mixed ? constellation_of(scheme, symbol) : &scheme->grid;
}

static inline int symbol_of_dim(const mimodet_scheme* scheme, int dim)
{
    return dim >> (scheme->grid.axis_count - 1);
}

static inline const grid_axis* axis_of_dim(const mimodet_scheme* scheme, int dim)
{
    return &grid_of_symbol(scheme, dim / 2)->axes[dim & (scheme->grid.axis_count - 1)];
}

static inline int top_of_dim(const mimodet_scheme* scheme, int dim)
{
    return axis_of_dim(scheme, dim)->levels - 1;
}

/* A stream is a complex symbol, or a real dimension on a grid that is not complex-linear. */
static inline int dims_of_stream(const mimodet_scheme* scheme)
{
    return scheme->paired || scheme->has_lists ? 2 : 1;
}

/* A tree has the symbols of lower rank first: a small constellation is the safest to decide,
 * and a large one the cheapest to leave for last. Symbols of one rank share their
 * constellation. */
static inline int rank_of_symbol(const mimodet_scheme* scheme, int symbol)
{
    return constellation_of(scheme, symbol)->bits * MAX_SYMBOLS + scheme->list_index[symbol];
}

/* In steps. The symbol of a list counts as circular. */
static inline double variance_of_dim(const mimodet_scheme* scheme, int dim)
{
    return scheme->has_lists ? list_of_symbol(scheme, dim / 2)->variance / 2
                             : (square(axis_of_dim(scheme, dim)->levels) - 1) / 12;
}

/* The squares of a symbol's edges add up to its largest energy, in steps. */
static inline double edge_of_dim(const mimodet_scheme* scheme, int dim)
{
    return scheme->has_lists ? sqrt(list_of_symbol(scheme, dim / 2)->peak / 2)
                             : 0.5 * top_of_dim(scheme, dim);
}

/* Where a symbol's dimensions count from. */
static inline double complex middle_of_symbol(const mimodet_scheme* scheme, int symbol)
{
    return scheme->has_lists ? list_of_symbol(scheme, symbol)->mean
                             : grid_of_symbol(scheme, symbol)->middle;
}

/* What a step along a dimension adds to its symbol. */
static inline double complex step_of_dim(const mimodet_scheme* scheme, int dim)
{
    const grid_axis* axis = axis_of_dim(scheme, dim);
    return axis->step * grid_of_symbol(scheme, dim / 2)->rotation * (axis->part ? I : 1);
}

/* Where a codeword lies along one dimension. */
static inline double steps_from_middle(const mimodet_scheme* scheme, const int* levels, int dim)
{
    if (!scheme->has_lists)
        return levels[dim] - 0.5 * top_of_dim(scheme, dim);
    const double complex offset = list_of_symbol(scheme, dim / 2)->offsets[levels[dim & ~1]];
    return dim % 2 ? cimag(offset) : creal(offset);
}

/* With the padding of the symbols that have fewer bits. */
static inline int llrs_per_codeword(const mimodet_scheme* scheme)
{
    return scheme->code.symbols * scheme->grid.bits;
}

static inline int bits_per_codeword(const mimodet_scheme* scheme)
{
    int bits = 0;
    for (int symbol = 0; symbol < scheme->code.symbols; symbol++)
        bits += constellation_of(scheme, symbol)->bits;
    return bits;
}

static inline int32_t label_of_symbol(const mimodet_scheme* scheme, const int* levels,
                                      int symbol)
{
    const int axes = scheme->grid.axis_count;
    const int* own = levels + symbol * axes;
    return scheme->has_lists ? own[0]
                             : label_of_levels(grid_of_symbol(scheme, symbol), own[0],
                                               axes == 2 ? own[1] : 0);
}

static inline void labels_of_levels(const mimodet_scheme* scheme, const int* levels,
                                    int32_t* labels)
{
    for (int symbol = 0; symbol < scheme->code.symbols; symbol++)
        labels[symbol] = label_of_symbol(scheme, levels, symbol);
}
