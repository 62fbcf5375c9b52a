/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A channel as a plot shows it. */
#pragma once

#include "common/arithmetic.h"
#include "common/samples.h"
#include <math.h>

/* h (carriers, paths) -> dB over its mean power, (paths, carriers), down to -60. */
static inline void channel_in_db(const sample* h, int carriers, int paths, float* decibels)
{
    double mean = 1e-100;
    for (int i = 0; i < carriers * paths; i++)
        mean += power(h[i]) / (carriers * paths);
    for (int i = 0; i < carriers * paths; i++)
        decibels[i % paths * carriers + i / paths] =
            (float)(10 * log10(power(h[i]) / mean + 1e-6));
}
