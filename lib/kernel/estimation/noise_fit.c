/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "estimation/noise_fit.h"

#include "common/arithmetic.h"

/* Gives the antennas and the transmitter half of the residual each. */
static void first_guess(noise_model* model, const sample* h, const sample* residuals,
                        size_t channels, size_t count)
{
    const size_t rows = channels * model->n_rx;
    double gain = 0;
    for (size_t i = 0; i < rows * model->n_tx; i++)
        gain += power(h[i]) / (double)rows;
    model->distortion = 0;
    for (int rx = 0; rx < model->n_rx; rx++) {
        double energy = 0;
        for (size_t i = 0; i < count; i++)
            energy += power(residuals[i * model->n_rx + rx]);
        model->noise[rx] = energy / (double)count / 2;
        model->distortion += gain > 0 ? model->noise[rx] / (model->n_rx * gain) : 0;
    }
    apply_noise_floors(model, gain);
}

void fit_noise(noise_model* model, const sample* h, const sample* residuals, size_t channels,
               int per_channel, int steps, void* room)
{
    first_guess(model, h, residuals, channels, channels * per_channel);
    refine_noise(model, NULL, h, residuals, channels, per_channel, steps, room);
}

void refine_noise(noise_model* model, correlated_noise* correlated, const sample* h,
                  const sample* residuals, size_t channels, int per_channel, int steps,
                  void* room)
{
    for (; steps > 0; steps--) {
        noise_step step;
        step_begin(&step, model, correlated, room);
        for (size_t channel = 0; channel < channels; channel++) {
            step_use_channel(&step, h + channel * model->n_rx * model->n_tx, per_channel);
            for (int i = 0; i < per_channel; i++)
                step_add_residual(&step, residuals + (channel * per_channel + i) * model->n_rx,
                                  1);
        }
        step_finish(&step);
    }
}
