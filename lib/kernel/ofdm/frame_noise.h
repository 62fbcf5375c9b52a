/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A frame's noise model, as its detectors take it. */
#pragma once

#include "estimation/noise_model.h"
#include "ofdm/numerology.h"
#include <mimodet/detector.h>

/* Gives it, `factor` times as strong, to a detector of symbols with unit energy. */
static inline void apply_noise_model(mimodet_detector* detector, const noise_model* model,
                                     double factor)
{
    const int n = model->n_rx;
    double complex covariance[OFDM_MAX_ANTENNAS * OFDM_MAX_ANTENNAS];
    for (int i = 0; i < n * n; i++)
        covariance[i] = i % (n + 1) ? 0 : factor * model->noise[i / n];
    mimodet_detector_set_noise_model(detector, noise_model_evm(model, 1 / factor),
                                     (double*)covariance);
}
