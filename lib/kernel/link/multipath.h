/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The taps of a burst's multipath channel. */
#pragma once

#include "common/random.h"

enum { MAX_TAPS = 24 };

/* Independent Rayleigh taps whose power falls by e every `delay_spread` samples, and adds up to
 * 1. Writes (paths, MAX_TAPS), and returns how many taps are in use. */
int draw_taps(random_source* random, double delay_spread, int paths, sample* taps);

double tap_power(double delay_spread, int tap);

/* The taps of a measured response (points, paths), its points spread evenly over the link's
 * used band. The measurement's own timing and gain are taken out. */
int fit_taps(const sample* response, int points, int paths, sample* taps);
