/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "estimation/noise_model.h"

#include "common/arithmetic.h"
#include <math.h>

double noise_model_evm(const noise_model* model, double symbol_energy)
{
    return min(sqrt(model->distortion / symbol_energy), 1);
}

void apply_noise_model(mimodet_detector* detector, const noise_model* model, double factor,
                       void* room)
{
    const int n = model->n_rx;
    double complex* covariance = room;
    for (int i = 0; i < n * n; i++)
        covariance[i] = i % (n + 1) ? 0 : factor * model->noise[i / n];
    mimodet_detector_set_noise_model(detector, noise_model_evm(model, 1 / factor),
                                     (double*)covariance);
}
