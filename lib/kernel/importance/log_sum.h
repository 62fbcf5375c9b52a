/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Sums of densities by their logarithms, which on a large array pass the range of a double. */
#pragma once

#include "common/arithmetic.h"
#include "common/random.h"
#include <math.h>

/* A term this far below another changes their sum by a ten-millionth. */
enum { NEGLIGIBLE_LOG = -16 };

/* Returns the logarithm of the terms' sum, and replaces each by its share of that sum. */
static inline double log_sum_to_shares(double* terms, int count)
{
    double largest = -INFINITY, sum = 0;
    for (int i = 0; i < count; i++)
        largest = max(terms[i], largest);
    for (int i = 0; i < count; i++)
        sum += terms[i] = terms[i] - largest > NEGLIGIBLE_LOG ? exp(terms[i] - largest) : 0;
    const double inverse = sum > 0 ? 1 / sum : 0;
    for (int i = 0; i < count; i++)
        terms[i] *= inverse;
    return largest + log(sum);
}

static inline double log_add(double a, double b)
{
    const double larger = max(a, b), gap = min(a, b) - larger;
    return gap > NEGLIGIBLE_LOG ? larger + log(1 + exp(gap)) : larger;
}

/* An index, with these probabilities. */
static inline int pick_by_shares(random_source* random, const double* shares, int count)
{
    double left = random_uniform(random);
    int picked = 0;
    for (int i = 0; i < count && left >= 0; i++) {
        picked = shares[i] > 0 ? i : picked;
        left -= shares[i];
    }
    return picked;
}

static inline int pick_evenly(random_source* random, size_t count)
{
    return (int)((random_bits(random) >> 32) * count >> 32);
}
