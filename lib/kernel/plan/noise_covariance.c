/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Checks and stores the sources of noise. Both paths whiten with their sum,
 *
 *     C = (noise_var + csi_error gain E_slot) shape + tx_evm^2 Es H H',
 *
 * where noise_cov, if given, is noise_var times shape, and shape is otherwise I. The estimate's
 * error takes that shape since pilots meet the same noise as the data. */
#include "common/arithmetic.h"
#include "common/eigen_shim.h"
#include "common/error.h"
#include "plan/plan.h"
#include <math.h>

static double complex entry_of(const double* matrix, int n, int row, int column)
{
    return matrix[2 * (row * n + column)] + matrix[2 * (row * n + column) + 1] * I;
}

static void copy_shape(double complex* shape, const double* cov, int n, double noise_var)
{
    for (int row = 0; row < n; row++)
        for (int column = 0; column < n; column++)
            shape[row * n + column] =
                (entry_of(cov, n, row, column) + conj(entry_of(cov, n, column, row))) /
                (2 * noise_var);
}

static bool set_noise_cov(detector_plan* plan, const double* cov)
{
    const int n = plan->scheme->n_rx;
    double noise_var = 0;
    for (int i = 0; i < n; i++)
        noise_var += creal(entry_of(cov, n, i, i)) / n;
    if (!(noise_var > 1e-290 && noise_var < 1e290))
        return fail(
            "noise_cov has a mean diagonal of %g; it must be finite and positive definite",
            noise_var);
    for (int row = 0; row < n; row++)
        for (int column = 0; column <= row; column++)
            if (!(cabs(entry_of(cov, n, row, column) - conj(entry_of(cov, n, column, row))) <=
                  max_cov_asymmetry * noise_var))
                return fail("noise_cov must be finite and Hermitian, but entry (%d, %d) is not "
                            "the conjugate of entry (%d, %d)",
                            row, column, column, row);
    copy_shape(plan->cov_scratch, cov, n, noise_var);
    if (!eigen_cholesky((double*)plan->cov_scratch, n))
        return fail("noise_cov must be positive definite; add a little to its diagonal");

    plan->cov_noise_var = noise_var;
    copy_shape(plan->cov_shape, cov, n, noise_var);
    eigen_invert_from_cholesky((double*)plan->cov_scratch, n, (double*)plan->cov_inverse);
    for (int row = 0; row < n; row++) {
        plan->cov_row_sums[row] = 0;
        for (int column = 0; column < n; column++)
            plan->cov_row_sums[row] += (float)cabs(plan->cov_inverse[row * n + column]);
    }
    return true;
}

bool plan_set_noise_model(detector_plan* plan, double tx_evm, const double* noise_cov)
{
    if (!check_range("tx_evm (a fraction, not a percentage)", tx_evm, 0, 1) ||
        (noise_cov && !set_noise_cov(plan, noise_cov)))
        return false;
    for (int row = 0; !noise_cov && row < plan->scheme->n_rx; row++)
        plan->cov_row_sums[row] = 1;
    plan->has_noise_cov = noise_cov != NULL;
    plan->distortion = square(tx_evm) * plan->scheme->grid.energy;
    plan->noise_model_version++;
    return true;
}

bool plan_set_csi_error(detector_plan* plan, double csi_error, double channel_gain)
{
    if (!check_range("csi_error", csi_error, 0, 100) ||
        !check_range("channel_gain", channel_gain, 0, 1e60))
        return false;
    plan->csi_noise = csi_error * plan->scheme->slot_energy;
    plan->channel_gain = channel_gain;
    plan->root_channel_gain = sqrt(channel_gain);
    plan->noise_model_version++;
    return true;
}
