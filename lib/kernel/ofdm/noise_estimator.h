/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The most likely noise model for a frame's training residuals, by the steps of
 * estimation/noise_step.h. A frame leaves little time, so this has the carriers side by side in
 * single precision, and each one's residuals as their sample covariance. */
#pragma once

#include "estimation/noise_model.h"
#include "ofdm/numerology.h"

typedef struct noise_estimator noise_estimator;

noise_estimator* noise_estimator_create(const ofdm_numerology* ofdm);

/* h is (carriers, n_rx, n_tx), and the residuals (carriers, slots, n_rx) with the mean energy
 * `totals` at each antenna. `weights`, by carrier, is 1, or less where a spur adds to the
 * noise: the factor on y and h that makes the model hold there. */
void estimate_frame_noise(noise_estimator* estimator, const sample* h, const sample* residuals,
                          int slots, const double* totals, noise_model* model, float* weights);
