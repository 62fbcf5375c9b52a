/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "ofdm/noise_estimator.h"

#include "common/arithmetic.h"
#include "common/clones.h"
#include "common/memory.h"
#include <math.h>
#include <string.h>

#define INLINE static inline __attribute__((always_inline))

/* One frame's training fixes the noise to a tenth, and more steps would not better that. */
enum { FIT_STEPS = 4, WIDTH = 8, N = OFDM_MAX_ANTENNAS };
/* Of an antenna's total. It keeps C invertible in single precision. */
static const double min_share = 1e-4;
/* Noise alone leaves a carrier this far above the model about once in 2000 times. */
static const float spur_excess = 4;

typedef float floats __attribute__((vector_size(WIDTH * sizeof(float))));
typedef struct {
    floats re[N][N], im[N][N];
} matrices;

/* With each antenna scaled to a total of 1. */
typedef struct {
    matrices gram, covariance; /* H H', and the mean of r r' */
    floats present;            /* 0 past the last carrier */
    floats excess;             /* the mean of r' C^-1 r over n_rx */
} carrier_group;

struct noise_estimator {
    ofdm_numerology ofdm;
    int group_count;
    carrier_group groups[];
};

noise_estimator* noise_estimator_create(const ofdm_numerology* ofdm)
{
    const int count = (ofdm->carriers + WIDTH - 1) / WIDTH;
    noise_estimator* estimator =
        allocate_zeros(1, sizeof *estimator + count * sizeof(carrier_group));
    if (!estimator)
        return NULL;
    estimator->ofdm = *ofdm;
    estimator->group_count = count;
    for (int index = 0; index < ofdm->carriers; index++)
        estimator->groups[index / WIDTH].present[index % WIDTH] = 1;
    return estimator;
}

/* The sum of v v' over `count` vectors of a carrier, for the group that starts at `first`. */
INLINE void sum_outer_products(const sample* values, int carriers, int first, int n, int count,
                               int antenna_stride, int vector_stride, const float* scales,
                               matrices* sum)
{
    for (int a = 0; a < n; a++)
        for (int b = 0; b < n; b++)
            sum->re[a][b] = sum->im[a][b] = (floats){0};
    for (int i = 0; i < count; i++) {
        floats re[N], im[N];
        for (int a = 0; a < n; a++) {
            float parts[2][WIDTH];
            for (int own = 0; own < WIDTH; own++) {
                const sample value = values[min_size(first + own, carriers - 1) * n * count +
                                            a * antenna_stride + i * vector_stride];
                parts[0][own] = crealf(value) * scales[a];
                parts[1][own] = cimagf(value) * scales[a];
            }
            memcpy(&re[a], parts[0], sizeof(floats));
            memcpy(&im[a], parts[1], sizeof(floats));
        }
        for (int a = 0; a < n; a++) {
            for (int b = 0; b < n; b++) {
                sum->re[a][b] += re[a] * re[b] + im[a] * im[b];
                sum->im[a][b] += im[a] * re[b] - re[a] * im[b];
            }
        }
    }
}

/* Gauss-Jordan in place; a positive definite matrix needs no pivoting. */
INLINE void invert(matrices* m, int n)
{
    for (int k = 0; k < n; k++) {
        const floats pivot = 1 / m->re[k][k];
        m->re[k][k] = (floats){0} + 1;
        m->im[k][k] = (floats){0};
        for (int j = 0; j < n; j++) {
            m->re[k][j] *= pivot;
            m->im[k][j] *= pivot;
        }
        for (int i = 0; i < n; i++) {
            if (i == k)
                continue;
            const floats re = m->re[i][k];
            const floats im = m->im[i][k];
            m->re[i][k] = m->im[i][k] = (floats){0};
            for (int j = 0; j < n; j++) {
                m->re[i][j] -= re * m->re[k][j] - im * m->im[k][j];
                m->im[i][j] -= re * m->im[k][j] + im * m->re[k][j];
            }
        }
    }
}

/* Adds to both sums of each antenna's ratio, and then to those of the distortion's. Since
 * distortion H H' = C - diag(noise), those follow from the antennas'. */
INLINE void add_group(carrier_group* group, int n, const float* noise, float distortion,
                      floats* observed, floats* expected)
{
    matrices inverse;
    floats own[N] = {0};
    floats trace = {0};
    for (int a = 0; a < n; a++) {
        for (int b = 0; b < n; b++) {
            inverse.re[a][b] = distortion * group->gram.re[a][b] + (a == b ? noise[a] : 0);
            inverse.im[a][b] = distortion * group->gram.im[a][b];
        }
    }
    invert(&inverse, n);
    for (int a = 0; a < n; a++) {
        for (int b = 0; b < n; b++) {
            floats re = {0}, im = {0}; /* of C^-1 covariance */
            for (int k = 0; k < n; k++) {
                re += inverse.re[a][k] * group->covariance.re[k][b] -
                      inverse.im[a][k] * group->covariance.im[k][b];
                im += inverse.re[a][k] * group->covariance.im[k][b] +
                      inverse.im[a][k] * group->covariance.re[k][b];
            }
            own[a] += re * inverse.re[b][a] - im * inverse.im[b][a];
            if (a == b)
                trace += re;
        }
    }
    group->excess = trace / (float)n;
    /* A spur's carrier counts only as much as one at the limit. */
    floats share = group->present;
    for (int i = 0; i < WIDTH; i++)
        share[i] *= group->excess[i] > spur_excess ? spur_excess / group->excess[i] : 1;
    observed[N] += share * trace;
    expected[N] += group->present * (float)n;
    for (int a = 0; a < n; a++) {
        observed[a] += share * own[a];
        expected[a] += group->present * inverse.re[a][a];
        observed[N] -= share * own[a] * noise[a];
        expected[N] -= group->present * inverse.re[a][a] * noise[a];
    }
}

INLINE double ratio_of_sums(const floats* observed, const floats* expected)
{
    double sums[2] = {0};
    for (int i = 0; i < WIDTH; i++) {
        sums[0] += (*observed)[i];
        sums[1] += (*expected)[i];
    }
    return sums[1] > 0 ? clamp(sums[0] / sums[1], 1e-3, 1e3) : 1;
}

INLINE void fit(noise_estimator* estimator, int n, const sample* h, const sample* residuals,
                int slots, const double* totals, noise_model* model)
{
    const ofdm_numerology* ofdm = &estimator->ofdm;
    float scales[2][N], noise[N];
    double gain = 1e-30; /* the largest of an antenna, after its scale */
    for (int a = 0; a < n; a++) {
        scales[0][a] = (float)min(1 / sqrt(totals[a]), 1e30);
        scales[1][a] = scales[0][a] / sqrtf((float)slots);
        noise[a] = 0.5F;
    }
    double gains[N] = {0};
    for (int i = 0; i < estimator->group_count; i++) {
        carrier_group* group = &estimator->groups[i];
        sum_outer_products(h, ofdm->carriers, i * WIDTH, n, ofdm->n_tx, ofdm->n_tx, 1,
                           scales[0], &group->gram);
        sum_outer_products(residuals, ofdm->carriers, i * WIDTH, n, slots, 1, n, scales[1],
                           &group->covariance);
        for (int a = 0; a < n; a++)
            for (int own = 0; own < WIDTH; own++)
                gain = max(gains[a] += group->present[own] * group->gram.re[a][a][own] /
                                       (float)ofdm->carriers,
                           gain);
    }
    /* The antennas and the transmitter start with half of the residual each. */
    double distortion = 0.5 / gain;
    for (int step = 0; step < FIT_STEPS; step++) {
        floats observed[N + 1] = {0}, expected[N + 1] = {0};
        for (int i = 0; i < estimator->group_count; i++)
            add_group(&estimator->groups[i], n, noise, (float)distortion, observed, expected);
        distortion = clamp(distortion * ratio_of_sums(&observed[N], &expected[N]),
                           min_share / gain, 10 / gain);
        for (int a = 0; a < n; a++)
            noise[a] = (float)clamp(noise[a] * ratio_of_sums(&observed[a], &expected[a]),
                                    min_share, 10);
    }
    *model = (noise_model){.n_tx = ofdm->n_tx, .n_rx = n, .distortion = distortion};
    for (int a = 0; a < n; a++)
        model->noise[a] = noise[a] * totals[a];
}

/* Constant sizes unroll the matrices. */
ALSO_FOR_AVX2 static void fit_any_size(noise_estimator* estimator, const sample* h,
                                       const sample* residuals, int slots, const double* totals,
                                       noise_model* model)
{
    if (estimator->ofdm.n_rx == 2)
        fit(estimator, 2, h, residuals, slots, totals, model);
    else if (estimator->ofdm.n_rx == 4)
        fit(estimator, 4, h, residuals, slots, totals, model);
    else
        fit(estimator, estimator->ofdm.n_rx == 1 ? 1 : 3, h, residuals, slots, totals, model);
}

void estimate_frame_noise(noise_estimator* estimator, const sample* h, const sample* residuals,
                          int slots, const double* totals, noise_model* model, float* weights)
{
    fit_any_size(estimator, h, residuals, slots, totals, model);
    for (int index = 0; index < estimator->ofdm.carriers; index++) {
        const float excess = estimator->groups[index / WIDTH].excess[index % WIDTH];
        weights[index] = excess > spur_excess ? 1 / sqrtf(excess) : 1;
    }
}
