/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The most likely noise model for residuals whose sent symbols were known. */
#pragma once

#include "estimation/noise_step.h"

/* h is (channels, n_rx, n_tx) and residuals (channels, per_channel, n_rx); all must be finite.
 * The model's n_tx and n_rx must be set. */
void fit_noise(noise_model* model, const sample* h, const sample* residuals, size_t channels,
               int per_channel, int steps, void* room);

/* The same from where the model stands. `correlated` may be NULL. */
void refine_noise(noise_model* model, correlated_noise* correlated, const sample* h,
                  const sample* residuals, size_t channels, int per_channel, int steps,
                  void* room);
