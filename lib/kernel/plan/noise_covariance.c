/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "plan/noise_covariance.h"

#include "common/arithmetic.h"
#include "common/eigen_shim.h"
#include "plan/options.h"
#include "plan/plan.h"
#include <math.h>
#include <string.h>

double noise_var_of_cov(const double complex* cov, int n)
{
    double mean = 0;
    for (int i = 0; i < n; i++)
        mean += creal(cov[i * n + i]) / n;
    return mean > 1e-290 && mean < 1e290 ? mean : NAN;
}

int shape_of_cov(const double complex* cov, int n, double noise_var, double complex* shape)
{
    for (int row = 0; row < n; row++) {
        for (int column = 0; column <= row; column++) {
            const double complex lower = cov[row * n + column] / noise_var;
            const double complex upper = conj(cov[column * n + row]) / noise_var;
            if (!(power(lower - upper) <= square(max_cov_asymmetry)))
                return row * n + column;
            shape[row * n + column] = (lower + upper) / 2;
            shape[column * n + row] = conj(lower + upper) / 2;
        }
    }
    return -1;
}

static bool set_noise_cov(detector_plan* plan, const double complex* cov)
{
    const int n = plan->scheme->n_rx;
    const double noise_var = noise_var_of_cov(cov, n);
    double complex* shape = plan->noise_cov + n * n;
    if (isnan(noise_var))
        return fail("noise_cov has a mean diagonal that is not from 1e-290 to 1e290; it must "
                    "be finite and positive definite");
    const int odd = shape_of_cov(cov, n, noise_var, shape);
    if (odd >= 0)
        return fail("noise_cov must be finite and Hermitian, but entry (%d, %d) is not "
                    "the conjugate of entry (%d, %d)",
                    odd / n, odd % n, odd % n, odd / n);
    if (!eigen_cholesky((double*)shape, n))
        return fail("noise_cov must be positive definite; add a little to its diagonal");
    memcpy(plan->noise_cov, cov, sizeof *cov * n * n);
    return true;
}

bool plan_set_noise_model(detector_plan* plan, double tx_evm, const double* noise_cov)
{
    if (!check_tx_evm(tx_evm) ||
        (noise_cov && !set_noise_cov(plan, (const double complex*)noise_cov)))
        return false;
    plan->has_noise_cov = noise_cov != NULL;
    plan->distortion = square(tx_evm) * plan->scheme->grid.energy;
    plan->noise_model_version++;
    return true;
}

bool plan_set_csi_error(detector_plan* plan, double csi_error, double channel_gain)
{
    if (!check_csi_error(csi_error) || !check_channel_gain(channel_gain))
        return false;
    plan->csi_noise = csi_error * plan->scheme->slot_energy;
    plan->channel_gain = channel_gain;
    plan->root_channel_gain = sqrt(channel_gain);
    plan->noise_model_version++;
    return true;
}
