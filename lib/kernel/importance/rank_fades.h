/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Draws of a white channel that nearly loses rank, whatever is sent.
 *
 * In the channel's QR factorisation, the rows of R have independent Gamma energies. A draw
 * fades the last row or the last two, for a random choice of the last columns, or it fades all
 * paths together. A graded fade takes the last two rows by one factor, and all others by
 * another. With fewer receive than transmit antennas it takes the transpose. */
#pragma once

#include "importance/fade_law.h"

typedef enum {
    FADE_ALL,
    FADE_ONE_RANK,
    FADE_TWO_RANKS,
    FADE_GRADED,
    RANK_FADE_COUNT
} rank_fade;

typedef struct {
    int columns, rows, column_stride, row_stride;
    fade_law of_all, of_last, of_last_but_one, of_last_two, of_others;
} rank_fades;

rank_fades rank_fades_of(const link_model* model);

/* A fade that needs more columns than there are becomes the nearest that does not. */
void fade_rank(const rank_fades* kind, rank_fade which, double complex* white,
               random_source* random);

/* For each rank_fade, the logarithm of its density over that of white paths. That of
 * FADE_GRADED is right only `with_graded`. */
void log_rank_fade_ratios(const rank_fades* kind, const double complex* white, bool with_graded,
                          double* log_ratios);
