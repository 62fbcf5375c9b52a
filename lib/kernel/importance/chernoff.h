/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The tilt of Chernoff's bound, for mistaking one codeword for another at the difference D.
 *
 * The channel's density is multiplied by exp(-|H D|^2 / (4 variance)), so that it fades along
 * D, and the noise moves half way to the other codeword. The channel's error takes its share of
 * that move. With transmitter EVM, the distortion may go a part of the way before the channel.
 */
#pragma once

#include "importance/model.h"

/* The shares of D that the distortion may cover are 0, 1/4, ..., 1. */
enum { DISTORTION_STEPS = 4 };

/* The disturbance of one codeword: its noise and the channel's error together. */
typedef struct {
    size_t codeword;
    double variance;
} disturbance;

disturbance disturbance_of(const link_model* model, const draw* state, size_t codeword);

/* Writes it as (slots, n_rx), over its deviation. */
void measure_disturbance(const link_model* model, const draw* state, disturbance of,
                         double complex* values);

/* Tilts a draw for `share` times D. A `depth` above 1 fades the channel that much deeper. */
void tilt_towards(const link_model* model, draw* state, disturbance of,
                  const double complex* difference, double share, double depth,
                  random_source* random);

/* Moves a codeword's distortion by half of `share` times D. */
void distort_towards(const link_model* model, draw* state, size_t codeword,
                     const double complex* difference, double share);

/* All that the tilts' densities need to know of D and of a draw. */
typedef struct {
    double variance;
    double distance; /* |H D|^2 / (4 variance) */
    double match;    /* of the disturbance with the move */
    double move; /* the move's energy, which is `distance` unless the channel has an error */
    double complex gram[MIMODET_MAX_SLOTS * MIMODET_MAX_SLOTS]; /* of D's slots */
} pair_view;

void view_pair(const link_model* model, const draw* state, disturbance of,
               const double complex* difference, pair_view* view);

/* Minus the logarithm of Chernoff's bound for D, in noise of that variance. */
double chernoff_exponent(const link_model* model, const double complex* difference,
                         double variance);

/* The logarithms of each tilt's density over the one that it starts from. */
double log_tilt_ratio(const link_model* model, const pair_view* view, double share,
                      double depth);
double log_distortion_ratio(const link_model* model, const draw* state, size_t codeword,
                            const double complex* difference, double share);
