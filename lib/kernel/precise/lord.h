/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The layered orthogonal lattice detector (LORD) of Siti and Fitz, "On Reduced Complexity
 * Soft-Output MIMO ML detection", with a window and shared metrics. Over lists of a fixed size,
 *
 *     cost = |y - H s|^2 - noise_var ln P(s), less a constant,
 *     LLR  = (least cost with the bit 0 - least with the bit 1) / noise_var - the bit's prior.
 *
 * 1. Each stream in turn is the `root` of the MMSE tree.
 * 2. Its `window` is its cheapest levels on each axis, or its cheapest points. The plan's
 *    `narrow_roots`, the streams of least MMSE error, take one level less.
 * 3. Each is completed to a `leaf` by the cheapest choice at every later step, priors included.
 *    That is successive interference cancellation, and exact for two streams.
 * 4. Every leaf counts for the root's bits. On a square Gray grid, only the best of each
 *    `row` of the window counts for the other streams' bits; elsewhere all do.
 *
 * Log-MAP wants the sum of exp(-cost / noise_var) in place of each least cost:
 *
 * 5. At each later step, a leaf `gains` the log of the sum over that step's choices,
 *    relative to the cheapest. On a grid, the runner-up stands for all others.
 * 6. A root's bits take the sum over its own leaves. With two streams, only step 5 can make
 *    that inexact.
 * 7. A cheaper leaf of another root shows that the sum has missed something, and replaces it.
 */
#pragma once

#include "precise/bit_costs.h"
#include "precise/precise.h"

/* ln(1 + e^-gap) is about ln 2 (1 - gap / this)^2, and 0 beyond. A little more than that makes
 * up for the choices after the runner-up. */
static const float runner_up_reach = 4;
/* In step 7 the leaf is credited with this share of the root's own gain. From 0.3 to 0.5 lost
 * the least SNR, on Rayleigh and on measured channels. */
static const float shared_gain_share = 0.4F;

static inline double gain_of_runner_up(double gap)
{
    return M_LN2 * square(max(1 - gap / runner_up_reach, 0));
}

/* Whether each root's leaves stand for every codeword. */
static inline bool lord_lists_all(const detector_plan* plan)
{
    return plan->lord_trust.full == -INFINITY;
}

/* With priors, the strongest stream's estimate need not be the surest. */
static inline int narrow_roots(const detector_plan* plan, bool has_priors)
{
    return has_priors ? 0 : plan->narrow_roots;
}

/* The choices that a root lists at the step of dimension `dim`. */
static inline int lord_choices(const mimodet_scheme* scheme, int window, int dim)
{
    return scheme->has_lists
               ? (int)min_size(window * window, point_count(list_of_symbol(scheme, dim / 2)))
               : (int)min_size(window, top_of_dim(scheme, dim) + 1);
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
