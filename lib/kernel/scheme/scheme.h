/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A scheme as a lattice: x = origin + basis * (level - top / 2), each level in 0..top.
 * A dimension is one axis of one symbol. With point lists, a symbol's offset stands in place of
 * its two levels, and every top is 0. */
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
    /* With point lists it has only their step, their most bits and their mean energy. */
    constellation grid;
    int list_count; /* 0 if all symbols lie on `grid` */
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

/* The same signal, as a strictly linear equaliser sees it: a grid whose axes differ becomes a
 * point list. NULL on failure. */
mimodet_scheme* scheme_with_circular_symbols(const mimodet_scheme* scheme);

static inline const grid_axis* axis_of_dim(const mimodet_scheme* scheme, int dim)
{
    return &scheme->grid.axes[dim & (scheme->grid.axis_count - 1)];
}

static inline int top_of_dim(const mimodet_scheme* scheme, int dim)
{
    return axis_of_dim(scheme, dim)->levels - 1;
}

static inline const point_list* list_of_symbol(const mimodet_scheme* scheme, int symbol)
{
    return &scheme->lists[scheme->list_index[symbol]];
}

static inline const constellation* constellation_of(const mimodet_scheme* scheme, int symbol)
{
    return scheme->list_count ? &list_of_symbol(scheme, symbol)->given : &scheme->grid;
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
    return scheme->list_count ? list_of_symbol(scheme, dim / 2)->variance / 2
                              : (square(axis_of_dim(scheme, dim)->levels) - 1) / 12;
}

/* The squares of a symbol's edges add up to its largest energy, in steps. */
static inline double edge_of_dim(const mimodet_scheme* scheme, int dim)
{
    return scheme->list_count ? sqrt(list_of_symbol(scheme, dim / 2)->peak / 2)
                              : 0.5 * top_of_dim(scheme, dim);
}

/* Where a symbol's dimensions count from. */
static inline double complex middle_of_symbol(const mimodet_scheme* scheme, int symbol)
{
    return scheme->list_count ? list_of_symbol(scheme, symbol)->mean : scheme->grid.middle;
}

/* What a step along a dimension adds to its symbol. */
static inline double complex step_of_dim(const mimodet_scheme* scheme, int dim)
{
    const grid_axis* axis = axis_of_dim(scheme, dim);
    return axis->step * scheme->grid.rotation * (axis->part ? I : 1);
}

/* With the padding of the symbols that have fewer bits. */
static inline int llrs_per_codeword(const mimodet_scheme* scheme)
{
    return scheme->code.symbols * scheme->grid.bits;
}

static inline void labels_of_levels(const mimodet_scheme* scheme, const int* levels,
                                    int32_t* labels)
{
    for (int symbol = 0; symbol < scheme->code.symbols; symbol++)
        labels[symbol] = label_of_symbol(&scheme->grid, levels, symbol);
}
