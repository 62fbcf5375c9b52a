/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Power-delay profiles of a tapped delay line, whose taps fade independently. */
#pragma once

#include "common/samples.h"

enum { MAX_TAPS = 512 };

/* The Doppler shift of a profile's line of sight, over the largest (3GPP TR 38.901, 7.7.2). */
#define DIRECT_DOPPLER_SHARE 0.7

typedef struct {
    size_t count;
    double delays[MAX_TAPS]; /* in seconds */
    double powers[MAX_TAPS]; /* in any unit */
    double direct_power;     /* of a line of sight with no delay, in that unit */
} delay_profile;

/* Slices of exp(-delay / spread), each `slice` spreads long and a tap at its mean delay. */
void exponential_profile(double spread, double slice, size_t count, delay_profile* profile);

/* The sum of the taps' powers. */
STAGE_API double scattered_power(const delay_profile* profile);

/* NULL past the last. */
STAGE_API const char* delay_profile_name(size_t index);

/* `delay_spread` is the RMS delay of those that have none of their own. `bandwidth` says how
 * finely the exponential one must be sampled. Returns false for an unknown name. */
STAGE_API bool find_delay_profile(const char* name, double delay_spread, double bandwidth,
                                  delay_profile* profile);
