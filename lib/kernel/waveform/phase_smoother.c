/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "waveform/phase_smoother.h"

#include "common/arithmetic.h"
#include <math.h>

/* The log-likelihood ratio that each variance needs over 0. */
static const double significance = 3;

/* In square radians, for each symbol. */
typedef struct {
    double walk, jitter;
} phase_noise;

/* The walk's Kalman filter. It returns the log-likelihood, and may write each symbol's mean and
 * variance. */
static double filter(const measured_phase* measured, int count, phase_noise noise, float* means,
                     float* variances)
{
    double mean = 0, variance = 1, surprise = 0, spread = 1;
    for (int i = 0; i < count; i++) {
        variance += noise.walk;
        if (measured[i].weight > 0) {
            const double widening = 1 + (variance + noise.jitter) * measured[i].weight;
            const double error = measured[i].phase - mean,
                         weight = measured[i].weight / widening;
            surprise += weight * error * error;
            mean += variance * weight * error;
            variance *= 1 - variance * weight;
            if ((spread *= widening) > 1e200) {
                surprise += log(spread);
                spread = 1;
            }
        }
        if (means) {
            means[i] = (float)mean;
            variances[i] = (float)variance;
        }
    }
    return -(log(spread) + surprise) / 2;
}

/* Half the mean square of the steps between measurements, less what their noise gives. */
static double jitter_of(const measured_phase* measured, int count)
{
    double sum = 0, weights = 0;
    for (int i = 0, before = -1; i < count; i++) {
        if (!(measured[i].weight > 0))
            continue;
        if (before >= 0) {
            const double noise = 1 / measured[i].weight + 1 / measured[before].weight;
            sum += (square(measured[i].phase - measured[before].phase) - noise) / square(noise);
            weights += 2 / square(noise);
        }
        before = i;
    }
    return sum > 2 * sqrt(weights) ? sum / weights : 0;
}

bool smooth_phases(const measured_phase* measured, int count, float* room, float* phases)
{
    double weight = 0;
    for (int i = 0; i < count; i++)
        weight += measured[i].weight / (double)count;
    if (!(weight > 1e-6))
        return false;
    const double jitter = jitter_of(measured, count);
    phase_noise best = {0, jitter};
    double most = filter(measured, count, best, NULL, NULL) + significance;
    /* From a walk that hardly shows in the whole frame to one that explains every step. */
    const double largest = 2 * jitter + 0.5 / weight;
    for (int i = 0, trials = (int)(log(count * (double)count / 4) / log(6)); i <= trials; i++) {
        const double walk = largest / pow(6, i);
        const phase_noise trial = {walk, max(jitter - walk / 2, 0)};
        const double likelihood = filter(measured, count, trial, NULL, NULL);
        best = likelihood > most ? trial : best;
        most = max(likelihood, most);
    }
    if (best.walk == 0 && best.jitter == 0)
        return false;
    filter(measured, count, best, phases, room);
    for (int i = count - 2; i >= 0; i--)
        phases[i] +=
            (float)(room[i] / (room[i] + best.walk + 1e-30)) * (phases[i + 1] - phases[i]);
    for (int i = 0; i < count; i++) {
        const float strength = (float)best.jitter * measured[i].weight;
        phases[i] += strength / (1 + strength) * (measured[i].phase - phases[i]);
    }
    return true;
}
