/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Transform-domain smoothing of a channel estimate over the subcarriers. The estimate is
 * written in an orthonormal basis of growing delays around its mean delay, and each term gets
 * a Wiener gain, 1 - noise / (its energy). No delay spread is assumed. */
#pragma once

#include "ofdm/numerology.h"

/* Fills `basis`, (terms, carriers) with as many terms as carriers. False if memory is short. */
bool smoothing_basis(const ofdm_numerology* ofdm, sample* basis);

/* Where a channel lies in that basis. */
typedef struct {
    sample turns[OFDM_MAX_FFT]; /* the mean delay's, by carrier */
    int terms;                  /* up to the last that stands clear of the error */
} delay_span;

/* h is (carriers, n_rx, n_tx), with errors of variance `errors[rx]`. Returns the share of that
 * variance that is left. */
double smooth_channel(const ofdm_numerology* ofdm, const sample* basis, const double* errors,
                      sample* h, delay_span* span);

/* sums += factor values */
void add_multiple(sample factor, const sample* values, int count, sample* sums);
