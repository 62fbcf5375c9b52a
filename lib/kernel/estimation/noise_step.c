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
    step->weighted = room + model->n_tx * model->n_tx;
    for (int rx = 0; rx < model->n_rx; rx++)
        step->weights[rx] = 1 / model->noise[rx];
    step->model = model;
    step->correlated = correlated;
    step->channel_energy = step->count = 0;
    memset(step->observed, 0, sizeof step->observed);
    memset(step->expected, 0, sizeof step->expected);
    for (int i = 0; correlated && i < model->n_rx * model->n_rx; i++)
        correlated->observed[i] = correlated->expected[i] = 0;
}

/* So that the loops unroll where the sizes are constants. */
#define UNROLLED static inline __attribute__((always_inline))

/* Entry `rx` of D^-1 x, for a vector whose entries are `stride` apart. */
UNROLLED double complex weigh(const noise_step* step, const correlated_noise* correlated,
                              int rx, const sample* x, int stride)
{
    const int n = step->model->n_rx;
    if (!correlated)
        return x[rx * stride] * step->weights[rx];
    double complex sum = 0;
    for (int other = 0; other < n; other++)
        sum += correlated->inverse[rx * n + other] * x[other * stride];
    return sum;
}

/* Gauss-Jordan, in place. No pivot is below 1, and a library's call would cost ten times more.
 */
UNROLLED void invert(double complex* matrix, int n)
{
    for (int k = 0; k < n; k++) {
        const double scale = 1 / max(creal(matrix[k * n + k]), 1);
        matrix[k * n + k] = 1;
        for (int j = 0; j < n; j++)
            matrix[k * n + j] *= scale;
        for (int i = 0; i < n; i++) {
            const double complex factor = matrix[i * n + k];
            for (int j = 0; i != k && j < n; j++)
                matrix[i * n + j] =
                    (j == k ? 0 : matrix[i * n + j]) - factor * matrix[k * n + j];
        }
    }
}

static inline double complex inner(const double complex* a, const double complex* b, int n)
{
    double complex sum = 0;
    for (int i = 0; i < n; i++)
        sum += a[i] * conj(b[i]);
    return sum;
}

/* C^-1 = D^-1 - distortion weighted inverse weighted', so only n_tx equations are solved. */
UNROLLED void use_channel(noise_step* step, const sample* h, double count, int n, int n_rx,
                          correlated_noise* correlated)
{
    const noise_model* model = step->model;
    double complex *restrict system = step->inverse, *restrict weighted = step->weighted;
    for (int i = 0; i < n * n; i++)
        system[i] = i % (n + 1) == 0;
    for (int rx = 0; rx < n_rx; rx++) {
        for (int i = 0; i < n; i++) {
            weighted[rx * n + i] = weigh(step, correlated, rx, h + i, n);
            step->channel_energy += count * power(h[rx * n + i]);
            for (int j = 0; j < n; j++)
                system[i * n + j] +=
                    model->distortion * conj(weighted[rx * n + i]) * h[rx * n + j];
        }
    }
    invert(system, n);
    for (int rx = 0; rx < n_rx; rx++) {
        double complex solved[MIMODET_MAX_TX]; /* a row of C^-1 H */
        for (int j = 0; j < n; j++) {
            solved[j] = inner(weighted + rx * n, system + j * n, n);
            step->expected[n_rx] += count * creal(solved[j] * conj(h[rx * n + j]));
        }
        step->expected[rx] +=
            count * (step->weights[rx] -
                     model->distortion * creal(inner(solved, weighted + rx * n, n)));
        for (int other = 0; correlated && other <= rx; other++)
            correlated->expected[rx * n_rx + other] +=
                count * (correlated->inverse[rx * n_rx + other] -
                         model->distortion * inner(solved, weighted + other * n, n));
    }
    step->count += count;
}

UNROLLED double add_residual(noise_step* step, const sample* residual, double weight, int n,
                             int n_rx, correlated_noise* correlated)
{
    const noise_model* model = step->model;
    double complex matched[MIMODET_MAX_TX];
    double complex at_transmitter[MIMODET_MAX_TX]; /* H' C^-1 r */
    double complex at_antenna[MIMODET_MAX_RX];     /* C^-1 r */
    for (int i = 0; i < n; i++) {
        matched[i] = 0;
        for (int rx = 0; rx < n_rx; rx++)
            matched[i] += conj(step->weighted[rx * n + i]) * residual[rx];
    }
    for (int i = 0; i < n; i++) {
        at_transmitter[i] = 0;
        for (int j = 0; j < n; j++)
            at_transmitter[i] += step->inverse[i * n + j] * matched[j];
        step->observed[n_rx] += weight * power(at_transmitter[i]);
    }
    double distance = 0;
    for (int rx = 0; rx < n_rx; rx++) {
        at_antenna[rx] = weigh(step, correlated, rx, residual, 1);
        for (int i = 0; i < n; i++)
            at_antenna[rx] -=
                model->distortion * step->weighted[rx * n + i] * at_transmitter[i];
        step->observed[rx] += weight * power(at_antenna[rx]);
        distance += creal(conj(residual[rx]) * at_antenna[rx]);
        for (int other = 0; correlated && weight > 0 && other <= rx; other++)
            correlated->observed[rx * n_rx + other] +=
                weight * at_antenna[rx] * conj(at_antenna[other]);
    }
    return distance;
}

static bool is_plain_2x2(const noise_step* step)
{
    return step->model->n_tx == 2 && step->model->n_rx == 2 && !step->correlated;
}

void step_use_channel(noise_step* step, const sample* h, double count)
{
    if (is_plain_2x2(step))
        use_channel(step, h, count, 2, 2, NULL);
    else
        use_channel(step, h, count, step->model->n_tx, step->model->n_rx, step->correlated);
}

double step_add_residual(noise_step* step, const sample* residual, double weight)
{
    return is_plain_2x2(step) ? add_residual(step, residual, weight, 2, 2, NULL)
                              : add_residual(step, residual, weight, step->model->n_tx,
                                             step->model->n_rx, step->correlated);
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
