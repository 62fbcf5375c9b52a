/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The codeword with a Gaussian prior on each dimension, of variance noise_var / (2
 * regulariser). With G = (H'H + regularisers)^-1, a leaf s costs
 *
 *     (s - centres)' G^-1 (s - centres) - sum of regulariser (s - mean)^2,
 *
 * which is |y - H s|^2 less a constant. */
#pragma once

#include "precise/precise.h"

typedef struct {
    double means[MAX_DIMS], regularisers[MAX_DIMS];
    const double* inverse; /* G */
    double centres[MAX_DIMS];
} gaussian_model;

/* Finds G and the centres. G lasts until the next linear_filter(). */
void solve_gaussian_model(precise_state* current, gaussian_model* model);

/* The same with MMSE's priors. Their regularisers keep within the bounds of the lanes. */
void solve_mmse_model(precise_state* current, gaussian_model* model);

/* Sorts a list of all dimensions by their streams, the least error variance first. */
void sort_streams(const mimodet_scheme* scheme, const gaussian_model* model, int* order);

enum { NO_ROOT = -1 };

/* The tree of an MMSE model with the stream of dimension `root` first, and the others in
 * V-BLAST order. It has no cost_offset. */
void rooted_tree(precise_state* current, const gaussian_model* model, int root,
                 search_tree* tree);
