/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Draws of a white channel that fades along several short differences of codewords at once.
 * A strong code loses a frame only so, as when two of four streams fade, or when one fades and
 * two others arrive alike.
 *
 * The directions stay part of the draw, as in Rosenbluth's sampling. Those that were not drawn
 * come from their posterior, one after another, so the density needs no sum over all sets. */
#pragma once

#include "importance/fade_law.h"

enum { MAX_FADED_DIRECTIONS = 4 };

typedef struct direction_fades direction_fades;

typedef struct {
    int count;
    int picks[MAX_FADED_DIRECTIONS];
} faded_directions;

/* NULL if memory is short. */
direction_fades* direction_fades_create(const link_model* model);

void fade_directions(direction_fades* kind, double complex* white, random_source* random,
                     faded_directions* drawn);

/* The logarithm of this kind's density over that of white paths. `drawn` has a count of 0 for a
 * draw of another kind. */
double log_direction_fade_ratio(direction_fades* kind, const double complex* white,
                                const faded_directions* drawn, random_source* random);
