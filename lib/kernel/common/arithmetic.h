/* SPDX-License-Identifier: GPL-3.0-or-later */
#pragma once

#include <complex.h>
#include <stddef.h>

/* Unlike fmin and fmax, these compile to one instruction. A NaN in `a` gives `b`. */
static inline double min(double a, double b)
{
    return a < b ? a : b;
}

static inline double max(double a, double b)
{
    return a > b ? a : b;
}

static inline double clamp(double value, double minimum, double maximum)
{
    return min(max(value, minimum), maximum);
}

static inline size_t min_size(size_t a, size_t b)
{
    return a < b ? a : b;
}

/* The index of (row, column) in a packed triangle below the diagonal. */
static inline int below(int row, int column)
{
    return row * (row - 1) / 2 + column;
}

static inline size_t gcd(size_t a, size_t b)
{
    while (b) {
        const size_t rest = a % b;
        a = b;
        b = rest;
    }
    return a;
}

static inline double square(double value)
{
    return value * value;
}

static inline double power(double complex value)
{
    return square(creal(value)) + square(cimag(value));
}
