/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The tapped delay line in time, with a tap at each sample. delay_line.h gives the same model
 * in frequency; both take their powers from a delay_profile, and their motion from jakes.h. */
#pragma once

#include "simulation/delay_profile.h"
#include "simulation/jakes.h"

enum { MAX_SAMPLE_TAPS = 24, MAX_MULTIPATH_ANTENNAS = 4, MAX_RESPONSE_POINTS = 64 };

typedef struct {
    int n_tx, n_rx, count;
    float sizes[MAX_SAMPLE_TAPS]; /* each tap's RMS, by which it fades */
    /* (n_rx, n_tx, MAX_SAMPLE_TAPS) */
    sample taps[MAX_MULTIPATH_ANTENNAS * MAX_MULTIPATH_ANTENNAS * MAX_SAMPLE_TAPS];
} multipath;

/* Independent Rayleigh taps, whose powers add up to 1. */
void draw_taps(multipath* channel, const delay_profile* profile, random_source* random);

/* The taps of a measured response (points, n_rx, n_tx), whose points spread evenly over `band`,
 * in cycles a sample. The measurement's own timing and gain are taken out. */
void fit_taps(multipath* channel, const sample* response, int points, double band);

/* Adds samples 0 to `length` of what one antenna receives. Each transmit antenna's `x` has
 * MAX_SAMPLE_TAPS zeros before and after it. */
void add_arrival(const multipath* channel, int rx, const sample* const* x, size_t length,
                 sample* y);

/* The same while the taps fade, with the largest shift `doppler` in cycles a sample. `motion`
 * has room for n_tx * MAX_SAMPLE_TAPS paths. */
void add_moving_arrival(const multipath* channel, int rx, const sample* const* x, size_t length,
                        double doppler, jakes* motion, random_source* random, sample* y);
