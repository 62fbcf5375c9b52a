/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Short complex vectors in double precision, which a fade of 120 dB needs. */
#pragma once

#include "common/arithmetic.h"
#include "common/random.h"

static inline double energy_of(const double complex* values, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += power(values[i]);
    return sum;
}

/* a' b */
static inline double complex inner(const double complex* a, const double complex* b, int count)
{
    double complex sum = 0;
    for (int i = 0; i < count; i++)
        sum += conj(a[i]) * b[i];
    return sum;
}

/* Re(a' b) */
static inline double real_inner(const double complex* a, const double complex* b, int count)
{
    double sum = 0;
    for (int i = 0; i < count; i++)
        sum += creal(a[i]) * creal(b[i]) + cimag(a[i]) * cimag(b[i]);
    return sum;
}

static inline void add_multiple(double complex* to, double complex factor,
                                const double complex* from, int count)
{
    for (int i = 0; i < count; i++)
        to[i] += factor * from[i];
}

static inline void scale_by(double complex* values, double factor, size_t count)
{
    for (size_t i = 0; i < count; i++)
        values[i] *= factor;
}

/* Of unit variance. */
static inline void draw_gaussians(random_source* random, size_t count, double complex* out)
{
    sample drawn[RANDOM_BATCH];
    for (size_t done = 0; done < count; done += RANDOM_BATCH) {
        const size_t now = min_size(count - done, RANDOM_BATCH);
        random_gaussians(random, 1, now, drawn);
        for (size_t i = 0; i < now; i++)
            out[done + i] = drawn[i];
    }
}
