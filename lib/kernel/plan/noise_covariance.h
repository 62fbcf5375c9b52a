/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The sources of noise. Both paths whiten with their sum,
 *
 *     C = (noise_var + csi_error gain E_slot) shape + tx_evm^2 Es H H',
 *
 * where noise_cov, if given, is noise_var times shape, and shape is otherwise I. The estimate's
 * error takes that shape since pilots meet the same noise as the data. */
#pragma once

#include <complex.h>
#include <stdbool.h>

/* As a share of the mean diagonal: what rounding may leave of a Hermitian matrix. */
static const double max_cov_asymmetry = 1e-4;

/* As shares of the received energy: less noise than this is lost in rounding. */
static const double min_noise = 1e-17, min_noise_beside_distortion = 1e-12;

/* The mean of the diagonal, or NaN if that is out of all range. */
double noise_var_of_cov(const double complex* cov, int n);

/* Gives cov / noise_var. Returns -1, or the index of an entry that is not Hermitian. */
int shape_of_cov(const double complex* cov, int n, double noise_var, double complex* shape);
