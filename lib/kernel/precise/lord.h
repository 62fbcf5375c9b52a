/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The layered orthogonal lattice detector (LORD) of Siti and Fitz, "On Reduced Complexity
 * Soft-Output MIMO ML detection", with a window and shared metrics. Over lists of a fixed size,
 *
 *     cost = |y - H s|^2 - noise_var ln P(s), less a constant,
 *     LLR  = (least cost with the bit 0 - least with the bit 1) / noise_var - the bit's prior.
 *
 * 1. Each stream in turn is the `root` of the MMSE tree.
 * 2. Its `window` is its cheapest levels on each axis, or its cheapest points.
 * 3. Each is completed to a `leaf` by the cheapest choice at every later step, priors included.
 *    That is successive interference cancellation, and exact for two streams.
 * 4. Every leaf counts for the root's bits. On a square Gray grid, only the best of each
 *    `row` of the window counts for the other streams' bits; elsewhere all do.
 *
 * A stream is a complex symbol, or a real dimension on a grid that is not complex-linear. */
#pragma once

#include "precise/bit_costs.h"
#include "precise/precise.h"

/* The choices that a root lists at the step of dimension `dim`. */
static inline int lord_choices(const mimodet_scheme* scheme, int window, int dim)
{
    return scheme->has_lists
               ? (int)min_size(window * window, point_count(list_of_symbol(scheme, dim / 2)))
               : (int)min_size(window, top_of_dim(scheme, dim) + 1);
}

static inline int lord_root_dims(const mimodet_scheme* scheme)
{
    return scheme->paired || scheme->has_lists ? 2 : 1;
}

/* With many streams and few spare antennas, slicing misses the best counter-hypotheses more
 * often, and LLRs come out too large by about the inverse of this. */
static inline double lord_attenuation(const mimodet_scheme* scheme)
{
    const int streams = scheme->code.symbols;
    const bool loaded = scheme->n_rx * scheme->code.slots < 2 * streams;
    return loaded ? clamp(1.15 - 0.0375 * streams, 0.8, 1) : 1;
}

void lord_levels(precise_state* current, int* levels);

/* `known` may hold the costs of other leaves, as |y - H s|^2 plus their priors, or be NULL. */
void lord_llrs(precise_state* current, const bit_costs* known, double clip, float* llrs);
