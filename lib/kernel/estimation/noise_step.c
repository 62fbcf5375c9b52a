/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "estimation/noise_step.h"

#include "common/arithmetic.h"
#include "common/eigen_shim.h"
#include <string.h>

/* As a share of the strongest term, so that a silent antenna or a perfect transmitter leaves C
 * invertible and can grow again. */
static const double min_share = 1e-6;

void apply_noise_floors(noise_model* model, double gain)
{
    /* Rounding in single precision is noise too. */
    double strongest = max(model->distortion * gain, 1e-9 * gain + 1e-100);
    for (int rx = 0; rx < model->n_rx; rx++)
        strongest = max(model->noise[rx], strongest);
    for (int rx = 0; rx < model->n_rx; rx++)
        model->noise[rx] = max(model->noise[rx], min_share * strongest);
    model->distortion = gain > 0 ? max(model->distortion, min_share * strongest / gain) : 0;
}

static bool factorise_covariance(correlated_noise* correlated, int n)
{
    memcpy(correlated->cholesky, correlated->covariance, sizeof(double complex) * n * n);
    if (!eigen_cholesky((double*)correlated->cholesky, n))
        return false;
    eigen_invert_from_cholesky((double*)correlated->cholesky, n, (double*)correlated->inverse);
    return true;
}

void correlated_noise_init(correlated_noise* correlated, const noise_model* model)
{
    const int n = model->n_rx;
    for (int i = 0; i < n * n; i++)
        correlated->covariance[i] = i % (n + 1) ? 0 : model->noise[i / n];
    factorise_covariance(correlated, n);
}

void step_begin(noise_step* step, noise_model* model, correlated_noise* correlated,
                double complex* room)
{
    step->inverse = room;
    step->system = room + model->n_tx * model->n_tx;
    step->weighted = step->system + model->n_tx * model->n_tx;
    step->model = model;
    step->correlated = correlated;
    step->channel_energy = step->count = 0;
    memset(step->observed, 0, sizeof step->observed);
    memset(step->expected, 0, sizeof step->expected);
    for (int i = 0; correlated && i < model->n_rx * model->n_rx; i++)
        correlated->observed[i] = correlated->expected[i] = 0;
}

/* Entry `rx` of D^-1 x, for a vector whose entries are `stride` apart. */
static inline double complex weigh(const noise_step* step, int rx, const sample* x, int stride)
{
    const int n = step->model->n_rx;
    if (!step->correlated)
        return x[rx * stride] / step->model->noise[rx];
    double complex sum = 0;
    for (int other = 0; other < n; other++)
        sum += step->correlated->inverse[rx * n + other] * x[other * stride];
    return sum;
}

static inline double complex inner(const double complex* a, const double complex* b, int n)
{
    double complex sum = 0;
    for (int i = 0; i < n; i++)
        sum += a[i] * conj(b[i]);
    return sum;
}

/* C^-1 = D^-1 - distortion weighted inverse weighted', so only n_tx equations are solved. */
void step_use_channel(noise_step* step, const sample* h, double count)
{
    const noise_model* model = step->model;
    const int n = model->n_tx;
    double complex* system = step->system;
    for (int i = 0; i < n * n; i++)
        system[i] = i % (n + 1) == 0;
    for (int rx = 0; rx < model->n_rx; rx++) {
        for (int i = 0; i < n; i++) {
            step->weighted[rx * n + i] = weigh(step, rx, h + i, n);
            step->channel_energy += count * power(h[rx * n + i]);
            for (int j = 0; j <= i; j++)
                system[i * n + j] +=
                    model->distortion * conj(step->weighted[rx * n + i]) * h[rx * n + j];
        }
    }
    eigen_cholesky((double*)system, n);
    eigen_invert_from_cholesky((double*)system, n, (double*)step->inverse);
    for (int rx = 0; rx < model->n_rx; rx++) {
        double complex solved[MIMODET_MAX_TX]; /* a row of C^-1 H */
        for (int j = 0; j < n; j++) {
            solved[j] = inner(step->weighted + rx * n, step->inverse + j * n, n);
            step->expected[model->n_rx] += count * creal(solved[j] * conj(h[rx * n + j]));
        }
        step->expected[rx] +=
            count * (1 / model->noise[rx] -
                     model->distortion * creal(inner(solved, step->weighted + rx * n, n)));
        for (int other = 0; step->correlated && other <= rx; other++)
            step->correlated->expected[rx * model->n_rx + other] +=
                count * (step->correlated->inverse[rx * model->n_rx + other] -
                         model->distortion * inner(solved, step->weighted + other * n, n));
    }
    step->count += count;
}

double step_add_residual(noise_step* step, const sample* residual, double weight)
{
    const noise_model* model = step->model;
    const int n = model->n_tx;
    double complex matched[MIMODET_MAX_TX];
    double complex at_transmitter[MIMODET_MAX_TX]; /* H' C^-1 r */
    double complex at_antenna[MIMODET_MAX_RX];     /* C^-1 r */
    for (int i = 0; i < n; i++) {
        matched[i] = 0;
        for (int rx = 0; rx < model->n_rx; rx++)
            matched[i] += conj(step->weighted[rx * n + i]) * residual[rx];
    }
    for (int i = 0; i < n; i++) {
        at_transmitter[i] = 0;
        for (int j = 0; j < n; j++)
            at_transmitter[i] += step->inverse[i * n + j] * matched[j];
        step->observed[model->n_rx] += weight * power(at_transmitter[i]);
    }
    double distance = 0;
    for (int rx = 0; rx < model->n_rx; rx++) {
        at_antenna[rx] = weigh(step, rx, residual, 1);
        for (int i = 0; i < n; i++)
            at_antenna[rx] -=
                model->distortion * step->weighted[rx * n + i] * at_transmitter[i];
        step->observed[rx] += weight * power(at_antenna[rx]);
        distance += creal(conj(residual[rx]) * at_antenna[rx]);
        for (int other = 0; step->correlated && weight > 0 && other <= rx; other++)
            step->correlated->observed[rx * model->n_rx + other] +=
                weight * at_antenna[rx] * conj(at_antenna[other]);
    }
    return distance;
}

/* The ratio for a matrix: with D = L L' and L' expected L = F F', the new D is T (L' observed
 * L) T' for T = L F^-1. Where observed equals expected, D stays. */
static void finish_correlated(noise_step* step)
{
    correlated_noise* correlated = step->correlated;
    const int n = step->model->n_rx;
    if (!eigen_covariance_step((double*)correlated->cholesky, (double*)correlated->observed,
                               (double*)correlated->expected, n,
                               (double*)correlated->covariance))
        correlated_noise_init(correlated, step->model);
    for (int rx = 0; rx < n; rx++)
        step->model->noise[rx] = creal(correlated->covariance[rx * n + rx]);
}

/* Few samples would show correlation where there is none, up to a singular matrix. */
static void temper_correlation(noise_step* step)
{
    const int n = step->model->n_rx;
    const double trust = min(step->count / (step->count + n), 0.9999);
    for (int i = 0; i < n * n; i++)
        step->correlated->covariance[i] =
            i % (n + 1) ? trust * step->correlated->covariance[i] : step->model->noise[i / n];
    if (!factorise_covariance(step->correlated, n))
        correlated_noise_init(step->correlated, step->model);
}

void step_finish(noise_step* step)
{
    noise_model* model = step->model;
    for (int term = step->correlated ? model->n_rx : 0; term <= model->n_rx; term++)
        if (step->expected[term] > 0)
            *(term < model->n_rx ? &model->noise[term] : &model->distortion) *=
                step->observed[term] / step->expected[term];
    if (step->correlated)
        finish_correlated(step);
    apply_noise_floors(model, step->channel_energy / (step->count * model->n_rx));
    if (step->correlated)
        temper_correlation(step);
}
