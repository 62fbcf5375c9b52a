/* SPDX-License-Identifier: GPL-3.0-or-later */
/* One received symbol's carriers: the data goes to the detector, and the pilots show how well a
 * channel fits. */
#pragma once

#include "ofdm/tracking.h"

typedef struct {
    const ofdm_numerology* ofdm;
    const sample* values;  /* (carriers) for each antenna */
    size_t stride;         /* between the antennas */
    const sample* factors; /* (carriers), which correct them */
    const float* weights;  /* (carriers), which turn down those beside a spur; NULL is all 1 */
} received_symbol;

/* Writes the `count` carriers at these indices for each antenna, `stride` samples apart. */
void gather_carriers(const received_symbol* symbol, const int* indices, int count, sample* y,
                     size_t stride);

/* Writes their matrices of the channel `h`, with the same weights. */
void gather_channel(const ofdm_numerology* ofdm, const sample* h, const float* weights,
                    const int* indices, int count, sample* gathered);

/* Sums over pilots and antennas, each over its antenna's noise. While the channel holds, the
 * residual is about the count; their ratio is the misfit. */
typedef struct {
    double count, residual, gain;
} pilot_fit;

/* Adds the pilots of the symbol with that `number`. `noise` is each antenna's variance. */
void add_pilot_fit(const received_symbol* symbol, const ofdm_pilots* pilots, int number,
                   const sample* h, const double* noise, pilot_fit* fit);

static inline double misfit_of(const pilot_fit* fit)
{
    return fit->residual / fit->count;
}
