/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "detector/whitener.h"

#include "common/memory.h"
#include <math.h>

#define INLINE static inline __attribute__((always_inline))

/* Whole groups of lanes, which stay in the cache. */
enum { PART_BYTES = 1 << 17, PART_MULTIPLE = 16 };

struct whitener {
    detect_job job;
    whitened_codewords codewords;
    size_t capacity;
    double complex* root; /* L, with the inverses of its diagonal */
};

whitener* whitener_create(const detector_plan* plan)
{
    const size_t n_rx = plan->scheme->n_rx;
    const size_t samples = n_rx * plan->scheme->code.slots;
    const size_t bytes =
        (samples + plan_channel_size(plan)) * sizeof(double complex) + sizeof(double);
    const size_t capacity = (PART_BYTES / bytes / PART_MULTIPLE + 1) * PART_MULTIPLE;
    whitener* state =
        allocate(sizeof *state + n_rx * n_rx * sizeof(double complex) + capacity * bytes);
    if (!state)
        return NULL;
    state->capacity = capacity;
    state->root = (double complex*)(state + 1);
    state->codewords.y = state->root + n_rx * n_rx;
    state->codewords.h = state->codewords.y + capacity * samples;
    state->codewords.noise_vars =
        (double*)(state->codewords.h + capacity * plan_channel_size(plan));
    return state;
}

/* Cholesky's method, inline, since Eigen's would take most of the time at these sizes. Returns
 * the mean of the diagonal, or NaN if `cov` is not Hermitian and positive definite. */
INLINE double factorise(const double complex* restrict cov, int n,
                        double complex* restrict root)
{
    double mean = 0;
    for (int i = 0; i < n; i++)
        mean += creal(cov[i * n + i]) * (1.0 / n);
    const double scale = 1 / mean;
    bool valid = mean > 1e-290 && mean < 1e290;
    for (int i = 0; i < n; i++) {
        for (int j = 0; j <= i; j++) {
            const double complex lower = cov[i * n + j] * scale;
            const double complex upper = conj(cov[j * n + i]) * scale;
            double complex rest = (lower + upper) * 0.5;
            valid &= power(lower - upper) <= square(max_cov_asymmetry);
            for (int k = 0; k < j; k++)
                rest -= root[i * n + k] * conj(root[j * n + k]);
            valid &= j < i || creal(rest) > 0;
            root[i * n + j] = j < i ? rest * creal(root[j * n + j]) : 1 / sqrt(creal(rest));
        }
    }
    return valid ? mean : NAN;
}

/* rows = L^-1 rows, for n rows of `width`. Returns their new energy. */
INLINE double substitute(const double complex* restrict root, int n, int width,
                         double complex* restrict rows)
{
    double energy = 0;
    for (int column = 0; column < width; column++) {
        for (int i = 0; i < n; i++) {
            double complex rest = rows[i * width + column];
            for (int k = 0; k < i; k++)
                rest -= root[i * n + k] * rows[k * width + column];
            rows[i * width + column] = rest *= creal(root[i * n + i]);
            energy += power(rest);
        }
    }
    return energy;
}

/* Returns the noise variance. H keeps its energy, so that channel_gain keeps its meaning. */
INLINE double whiten_codeword(const detect_job* job, size_t index, int n_rx,
                              double complex* restrict root, double complex* restrict y,
                              double complex* restrict h)
{
    const detector_plan* plan = job->plan;
    const int n_tx = plan->scheme->n_tx;
    const size_t size = plan_channel_size(plan);
    const size_t channel = job_channel_index(job, index) * size;
    const size_t offset = job_sample_offset(job, index);
    const size_t cov = job_held_index(job, index, job->in.noise_hold) * n_rx * n_rx;
    const double noise_var =
        factorise((const double complex*)job->in.noise_covs + cov, n_rx, root);
    double energy = 0;
    double whitened = 0;
    for (size_t i = 0; i < size; i++)
        energy += power(h[i] = job_value(job, job->in.h, channel + i));
    for (int slot = 0; slot < plan->channel_slots; slot++)
        whitened += substitute(root, n_rx, n_tx, h + slot * n_rx * n_tx);
    const double factor = sqrt(energy / whitened);
    for (size_t i = 0; i < size; i++)
        h[i] *= factor;
    for (int slot = 0; slot < plan->scheme->code.slots; slot++, y += n_rx) {
        for (int rx = 0; rx < n_rx; rx++)
            y[rx] =
                factor * job_value(job, job->antennas[rx], offset + slot * job->slot_stride);
        substitute(root, n_rx, 1, y);
    }
    const double gain = plan->channel_gain > 0 ? plan->channel_gain : energy / (double)size;
    return square(factor) * (noise_var + job->csi_noise * gain);
}

INLINE void whiten_each(whitener* state, const detect_job* job, int n_rx)
{
    const whitened_codewords* part = &state->codewords;
    for (size_t i = 0; i < part->count; i++)
        part->noise_vars[i] =
            whiten_codeword(job, part->first + i, n_rx, state->root,
                            part->y + i * n_rx * job->plan->scheme->code.slots,
                            part->h + i * plan_channel_size(job->plan));
}

detect_job* whiten_codewords(whitener* state, const detect_job* job, size_t first, size_t end)
{
    const int n_rx = job->plan->scheme->n_rx;
    state->codewords.first = first;
    state->codewords.count = min_size(end - first, state->capacity);
    /* Constant sizes unroll the common arrays. */
    if (n_rx == 2)
        whiten_each(state, job, 2);
    else if (n_rx == 4)
        whiten_each(state, job, 4);
    else
        whiten_each(state, job, n_rx);
    job_describe_part(&state->job, job, &state->codewords);
    return &state->job;
}
