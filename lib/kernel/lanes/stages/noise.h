/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Each lane's noise: its level, and the filter that whitens its covariance.
 *
 *     noise_cov / noise_var = L D L',   W = D^-1/2 L^-1,   so that W y has white noise.
 *
 * W is found in double precision, since a strong interferer would leave little of it otherwise.
 */
#pragma once

#include "lanes/stages/load.h"

typedef struct {
    vec deviation;
    ivec usable; /* the covariance is Hermitian, and clearly positive definite */
    bool is_diagonal;
    vec row_weights[MAX_RX]; /* the sums of the rows of |W'| |W|, which scale rounding errors */
    cvec lower[];            /* W by lower_index() */
} lane_whitener;

typedef struct {
    vec deviation;
    const lane_whitener* whitener; /* NULL for white noise */
} lane_noise;

typedef double dvec __attribute__((vector_size(8 * LANES), aligned(sizeof(vec))));
typedef struct {
    dvec re, im;
} dcvec;

/* In a packed lower triangle with its diagonal. */
INLINE int lower_index(int row, int column)
{
    return below(row + 1, column);
}

/* The standard deviation, which stays in range at scales where the variance would not. It is
 * NaN for a negative variance. `places` are those of job_noise_index(). */
INLINE vec noise_deviations(const lane_context* context, const lane_offsets* places)
{
    const detect_job* job = context->job;
    const double scale = context->tables->inverse_unit;
    if (!job->in.noise_vars && !job->in.noise_covs)
        return splat((real)(sqrt(job_noise_var(job, 0)) * scale));
    vec deviation;
    for (int lane = 0; lane < LANES; lane++)
        deviation[lane] = (real)(sqrt(job_noise_var(job, places->of[lane])) * scale);
    return deviation;
}

/* rest -= a b, or a conj(b) for a `sign` of -1. */
INLINE void subtract_product(dcvec* rest, const dcvec* a, const dcvec* b, double sign)
{
    rest->re -= a->re * b->re - sign * a->im * b->im;
    rest->im -= a->im * b->re + sign * a->re * b->im;
}

/* As shape_of_cov(), for the lower triangle. */
INLINE void load_shapes(const lane_context* context, const lane_offsets* places, dcvec* shape,
                        lane_whitener* whitener)
{
    const int n = shape_of(context).n_rx;
    whitener->is_diagonal = true;
    for (int lane = 0; lane < LANES; lane++) {
        const double complex* cov = job_noise_cov(context->job, places->of[lane]);
        const double scale = 1 / noise_var_of_cov(cov, n);
        bool is_hermitian = true;
        dcvec* to = shape;
        for (int i = 0; i < n; i++) {
            for (int j = 0; j <= i; j++, to++) {
                const double complex lower = cov[i * n + j] * scale;
                const double complex upper = conj(cov[j * n + i]) * scale;
                is_hermitian &= power(lower - upper) < square(0.99 * max_cov_asymmetry);
                whitener->is_diagonal &= i == j || lower + upper == 0;
                to->re[lane] = creal(lower + upper) / 2;
                to->im[lane] = cimag(lower + upper) / 2;
            }
        }
        whitener->usable[lane] = -is_hermitian;
    }
}

/* Row i of the matrix becomes that of L^-1, with 1 / D on its diagonal. The rows before it are
 * so already. `solved` has room for a row. */
INLINE void invert_row(dcvec* matrix, int i, dcvec* solved)
{
    dcvec* row = matrix + lower_index(i, 0);
    /* The row of L D is the matrix's row times L^-1', and that of L^-1 is -(L's row) L^-1. */
    for (int j = 0; j < i; j++) {
        const dcvec* above = matrix + lower_index(j, 0);
        dcvec sum = {-row[j].re, -row[j].im};
        for (int k = 0; k < j; k++)
            subtract_product(&sum, &row[k], &above[k], -1);
        solved[j] = (dcvec){-sum.re * above[j].re, -sum.im * above[j].re};
        row[i].re += sum.re * solved[j].re + sum.im * solved[j].im;
    }
    for (int j = 0; j < i; j++) {
        row[j] = (dcvec){-solved[j].re, -solved[j].im};
        for (int k = j + 1; k < i; k++)
            subtract_product(&row[j], &solved[k], &matrix[lower_index(k, j)], 1);
    }
}

/* `room` has a lower triangle and one more row. */
static __attribute__((noinline)) void find_whitener(const lane_context* context,
                                                    const lane_offsets* places, dcvec* room,
                                                    lane_whitener* whitener)
{
    const int n = shape_of(context).n_rx;
    whitener->deviation = noise_deviations(context, places);
    load_shapes(context, places, room, whitener);
    for (int i = 0; i < n; i++) {
        dcvec* row = room + lower_index(i, 0);
        cvec* out = whitener->lower + lower_index(i, 0);
        const vec before = __builtin_convertvector(row[i].re, vec);
        if (!whitener->is_diagonal)
            invert_row(room, i, room + lower_index(n, 0));
        const vec pivot = __builtin_convertvector(row[i].re, vec);
        whitener->usable &= (pivot > 1e-9F * before) & (pivot > 1e-15F);
        row[i].re = 1 / row[i].re;
        const vec scale = 1 / vsqrt(pivot);
        vec sum = scale;
        for (int j = 0; j < i; j++) {
            out[j] = times((cvec){__builtin_convertvector(row[j].re, vec),
                                  __builtin_convertvector(row[j].im, vec)},
                           scale);
            sum += root_above(magnitude_squared(out[j]));
        }
        for (int j = 0; j < i; j++)
            whitener->row_weights[j] += sum * root_above(magnitude_squared(out[j]));
        out[i] = (cvec){scale, {0}};
        whitener->row_weights[i] = sum * scale;
    }
}

/* rows = W rows, for n rows of `width`. */
static inline void whiten_rows(const lane_whitener* whitener, int n, int width, cvec* rows)
{
    for (int i = n - 1; i >= 0; i--) {
        const cvec* weights = whitener->lower + lower_index(i, 0);
        for (int column = 0; column < width; column++) {
            cvec sum = times(rows[i * width + column], weights[i].re);
            for (int j = whitener->is_diagonal ? i : 0; j < i; j++)
                sum = add_product(sum, weights[j], rows[j * width + column]);
            rows[i * width + column] = sum;
        }
    }
}

/* rows = W' rows. */
static inline void whiten_rows_again(const lane_whitener* whitener, int n, int width,
                                     cvec* rows)
{
    for (int j = 0; j < n; j++) {
        for (int column = 0; column < width; column++) {
            cvec sum = times(rows[j * width + column], whitener->lower[lower_index(j, j)].re);
            for (int i = whitener->is_diagonal ? n : j + 1; i < n; i++)
                sum = add_product(sum, conjugate(whitener->lower[lower_index(i, j)]),
                                  rows[i * width + column]);
            rows[j * width + column] = sum;
        }
    }
}
