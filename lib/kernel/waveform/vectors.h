/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Short complex vectors and small Hermitian systems, in single precision. The estimator has
 * thousands of these in a frame, and a library's call would cost more than each one does. */
#pragma once

#include "common/samples.h"
#include <math.h>
#include <string.h>

/* So that each clone of a caller has its own copy. */
#define INLINED static inline __attribute__((always_inline))

typedef float eight_floats __attribute__((vector_size(32)));

/* The sum of a[i] conj(b[i]). */
INLINED sample inner_product(const sample* a, const sample* b, int count)
{
    sample sum = 0;
    int i = 0;
    if (count >= 4) {
        eight_floats straight = {0}, crossed = {0};
        for (; i + 4 <= count; i += 4) {
            eight_floats left, right;
            memcpy(&left, a + i, sizeof left);
            memcpy(&right, b + i, sizeof right);
            straight += left * right;
            crossed += left * (eight_floats){right[1], right[0], right[3], right[2],
                                             right[5], right[4], right[7], right[6]};
        }
        const eight_floats s = straight, c = crossed;
        sum = ((s[0] + s[4]) + (s[1] + s[5])) + ((s[2] + s[6]) + (s[3] + s[7])) +
              I * (((c[1] + c[5]) + (c[3] + c[7])) - ((c[0] + c[4]) + (c[2] + c[6])));
    }
    for (; i < count; i++)
        sum += a[i] * conjf(b[i]);
    return sum;
}

/* sums += factor values */
INLINED void add_scaled(sample factor, const sample* restrict values, int count,
                        sample* restrict sums)
{
    for (int i = 0; i < count; i++)
        sums[i] += factor * values[i];
}

/* Continues `values`, whose first `group` are set, to `count` groups, each the one before times
 * `step`. It doubles their number each time, so that rounding hardly grows. */
INLINED void extend_ramp(double complex step, int group, int count, sample* values)
{
    for (int done = group, all = group * count; done < all; done *= 2, step *= step) {
        const sample factor = (sample)step;
        const int more = done < all - done ? done : all - done;
        const sample* restrict earlier = values;
        sample* restrict later = values + done;
        for (int i = 0; i < more; i++)
            later[i] = earlier[i] * factor;
    }
}

/* As phasor(), in single precision once the whole turns are gone. */
INLINED sample quick_phasor(double angle)
{
    const float within = (float)(angle - 2 * M_PI * (double)(long)(angle * (0.5 / M_PI)));
    return cosf(within) + I * sinf(within);
}

/* ramp[i] = exp(j (phase + step i)) */
INLINED void fill_ramp(double phase, double step, int count, sample* ramp)
{
    ramp[0] = phase == 0 ? 1 : quick_phasor(phase);
    if (count > 1)
        extend_ramp(step == 0 ? 1 : cos(step) + I * sin(step), 1, count, ramp);
}

/* Replaces the lower triangle of `matrix`, (n, n), by L with L L' = matrix, but with 1 /
 * L[i][i] on the diagonal. A pivot that rounding would spoil is raised, which only damps its
 * unknown. */
INLINED void factorise(sample* matrix, int n)
{
    for (int column = 0; column < n; column++) {
        sample* pivot_row = matrix + column * n;
        const float diagonal = crealf(pivot_row[column]);
        const float pivot =
            diagonal * (1 + 4e-6F) - crealf(inner_product(pivot_row, pivot_row, column));
        const float inverse = 1 / sqrtf(pivot > 2e-6F * diagonal ? pivot : diagonal);
        pivot_row[column] = inverse;
        for (sample* row = pivot_row + n; row < matrix + n * n; row += n)
            row[column] = (row[column] - inner_product(row, pivot_row, column)) * inverse;
    }
}

/* x = matrix^-1 x */
INLINED void solve(const sample* factor, int n, sample* restrict x)
{
    /* On the conjugate of x, both substitutions run along the rows. */
    for (int i = 0; i < n; i++)
        x[i] = conjf(x[i] - inner_product(factor + i * n, x, i)) * crealf(factor[i * n + i]);
    for (int i = n - 1; i >= 0; i--) {
        const sample value = x[i] * crealf(factor[i * n + i]);
        add_scaled(-value, factor + i * n, i, x);
        x[i] = conjf(value);
    }
}

/* The diagonal of the matrix's inverse. `room` has n * n values. */
INLINED void inverse_diagonal(const sample* factor, int n, sample* room, float* diagonal)
{
    /* Row `j` of `room` is the conjugate of column `j` of L^-1. */
    for (int j = 0; j < n; j++)
        diagonal[j] = 0;
    for (int i = 0; i < n; i++) {
        const sample* row = factor + i * n;
        for (int j = 0; j <= i; j++) {
            const sample value =
                ((float)(i == j) - inner_product(room + j * n + j, row + j, i - j)) *
                crealf(row[i]);
            room[j * n + i] = value;
            diagonal[j] += sample_power(value);
        }
    }
}
