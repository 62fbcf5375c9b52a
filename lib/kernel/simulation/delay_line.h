/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The frequency response of a tapped delay line, from the gains g of its taps:
 *
 *     H(f) = the sum over the taps of sqrt(power) g exp(-j 2 pi f delay).
 *
 * The powers are scaled to a sum of 1. Subcarrier k lies at f = (k - subcarriers / 2) spacing.
 */
#pragma once

#include "simulation/delay_profile.h"

typedef struct delay_line delay_line;

/* For `paths` pairs of antennas. NULL if memory is short. Release it with volk_free(). */
delay_line* delay_line_create(const delay_profile* profile, size_t subcarriers, double spacing,
                              size_t paths);

/* For the caller to fill with (taps, paths) gains. */
sample* delay_line_gains(delay_line* line);

/* Writes (subcarriers, paths). */
void delay_line_respond(const delay_line* line, sample* response);
