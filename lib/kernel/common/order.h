/* SPDX-License-Identifier: GPL-3.0-or-later */
#pragma once

#include <stdlib.h>

static inline int rising_floats(const void* left, const void* right)
{
    const float a = *(const float*)left, b = *(const float*)right;
    return (a > b) - (a < b);
}

/* It sorts the values. A `share` of 0.5 gives the median, and 1 the largest. */
static inline float quantile_of(float* values, int count, double share)
{
    qsort(values, count, sizeof *values, rising_floats);
    return values[(int)(share * (count - 1))];
}
