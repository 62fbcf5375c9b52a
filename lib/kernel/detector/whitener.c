/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "detector/whitener.h"

#include "common/clones.h"
#include "common/memory.h"
#include <math.h>

#define INLINE static inline __attribute__((always_inline))

/* A part has whole groups of lanes, and stays in the cache. */
enum { PART_BYTES = 1 << 16, PART_MULTIPLE = 16 };

/* Codewords go side by side, so that their chains of divisions overlap. */
enum { WIDTH = 4 };
typedef double reals __attribute__((vector_size(WIDTH * sizeof(double))));
typedef struct {
    reals re, im;
} complexes;

struct whitener {
    detect_job job;
    whitened_codewords codewords;
    size_t capacity;
    complexes* root; /* L, with the inverses of its diagonal */
    complexes *h, *y;
};

whitener* whitener_create(const detector_plan* plan)
{
    const size_t n_rx = plan->scheme->n_rx;
    const size_t samples = n_rx * plan->scheme->code.slots;
    const size_t values = samples + plan_channel_size(plan);
    const size_t bytes = values * sizeof(double complex) + sizeof(double);
    const size_t capacity = (PART_BYTES / bytes / PART_MULTIPLE + 1) * PART_MULTIPLE;
    whitener* state =
        allocate(sizeof *state + (n_rx * n_rx + values) * sizeof(complexes) + capacity * bytes);
    if (!state)
        return NULL;
    state->capacity = capacity;
    state->root = (complexes*)(state + 1);
    state->h = state->root + n_rx * n_rx;
    state->y = state->h + plan_channel_size(plan);
    state->codewords.y = (double complex*)(state->y + samples);
    state->codewords.h = state->codewords.y + capacity * samples;
    state->codewords.noise_vars =
        (double*)(state->codewords.h + capacity * plan_channel_size(plan));
    return state;
}

INLINE void load(const void* values, bool single, const size_t* offsets, size_t index,
                 complexes* to)
{
#define PART(type, i, p) ((const type*)values)[2 * (offsets[i] + index) + (p)]
#define PARTS(type, p)                                                                         \
    (reals)                                                                                    \
    {                                                                                          \
        PART(type, 0, p), PART(type, 1, p), PART(type, 2, p), PART(type, 3, p)                 \
    }
    if (single)
        *to = (complexes){PARTS(float, 0), PARTS(float, 1)};
    else
        *to = (complexes){PARTS(double, 0), PARTS(double, 1)};
}

/* rest -= a b, or a conj(b) for a `sign` of -1. */
INLINE void subtract_product(complexes* rest, const complexes* a, const complexes* b,
                             double sign)
{
    rest->re -= a->re * b->re - sign * a->im * b->im;
    rest->im -= a->im * b->re + sign * a->re * b->im;
}

/* Cholesky's method for cov / noise_var, where noise_var is the mean of the diagonal. That
 * becomes NaN if cov is not Hermitian and positive definite. */
INLINE void factorise(const double* covs, const size_t* offsets, int n,
                      complexes* restrict root, reals* noise_var)
{
    complexes lower = {0};
    complexes upper = {0};
    reals mean = {0};
    for (int i = 0; i < n; i++) {
        load(covs, false, offsets, i * n + i, &lower);
        mean += lower.re * (1.0 / n);
    }
    const reals scale = 1 / mean;
    __typeof__(mean > 0) valid = (mean > 1e-290) & (mean < 1e290);
    for (int i = 0; i < n; i++) {
        for (int j = 0; j <= i; j++) {
            load(covs, false, offsets, i * n + j, &lower);
            load(covs, false, offsets, j * n + i, &upper);
            const complexes gap = {(lower.re - upper.re) * scale,
                                   (lower.im + upper.im) * scale};
            complexes rest = {lower.re * scale - 0.5 * gap.re, lower.im * scale - 0.5 * gap.im};
            valid &= gap.re * gap.re + gap.im * gap.im <= square(max_cov_asymmetry);
            for (int k = 0; k < j; k++)
                subtract_product(&rest, &root[i * n + k], &root[j * n + k], -1);
            if (j < i) {
                root[i * n + j] =
                    (complexes){rest.re * root[j * n + j].re, rest.im * root[j * n + j].re};
                continue;
            }
            valid &= rest.re > 0;
            root[i * n + i].re = 1 / (reals){sqrt(rest.re[0]), sqrt(rest.re[1]),
                                             sqrt(rest.re[2]), sqrt(rest.re[3])};
        }
    }
    *noise_var = (reals)((__typeof__(valid))mean | ~valid);
}

/* rows = L^-1 rows, for n rows of `width`. */
INLINE void substitute(const complexes* restrict root, int n, int width,
                       complexes* restrict rows)
{
    for (int i = 0; i < n; i++) {
        for (int column = 0; column < width; column++) {
            complexes rest = rows[i * width + column];
            for (int k = 0; k < i; k++)
                subtract_product(&rest, &root[i * n + k], &rows[k * width + column], 1);
            rows[i * width + column] =
                (complexes){rest.re * root[i * n + i].re, rest.im * root[i * n + i].re};
        }
    }
}

INLINE void sum_energy(const complexes* values, size_t count, reals* energy)
{
    *energy = (reals){0};
    for (size_t i = 0; i < count; i++)
        *energy += values[i].re * values[i].re + values[i].im * values[i].im;
}

INLINE void store(const complexes* values, size_t count, const reals* factor,
                  double complex* to)
{
    for (size_t i = 0; i < count; i++) {
        const complexes scaled = {values[i].re * *factor, values[i].im * *factor};
        for (int own = 0; own < WIDTH; own++)
            to[own * count + i] =
                __builtin_complex((double)scaled.re[own], (double)scaled.im[own]);
    }
}

/* From codeword `first` of the part. H keeps its energy, so that channel_gain keeps its
 * meaning. */
INLINE void whiten_side_by_side(whitener* state, const detect_job* job, size_t first, int n_rx)
{
    const detector_plan* plan = job->plan;
    const whitened_codewords* part = &state->codewords;
    const bool single = job->in.precision == MIMODET_FLOAT;
    const int slots = plan->scheme->code.slots;
    const size_t size = plan_channel_size(plan);
    size_t channels[WIDTH], samples[WIDTH], covs[WIDTH];
    for (size_t own = 0; own < WIDTH; own++) {
        const size_t index = part->first + min_size(first + own, part->count - 1);
        channels[own] = job_channel_index(job, index) * size;
        samples[own] = job_sample_offset(job, index);
        covs[own] = job_held_index(job, index, job->in.noise_hold) * n_rx * n_rx;
    }
    reals noise_var, energy, factor;
    factorise(job->in.noise_covs, covs, n_rx, state->root, &noise_var);
    for (size_t i = 0; i < size; i++)
        load(job->in.h, single, channels, i, &state->h[i]);
    sum_energy(state->h, size, &energy);
    for (int slot = 0; slot < slots; slot++) {
        for (int rx = 0; rx < n_rx; rx++)
            load(job->antennas[rx], single, samples, slot * job->slot_stride,
                 &state->y[slot * n_rx + rx]);
        substitute(state->root, n_rx, 1, state->y + slot * n_rx);
        if (slot < plan->channel_slots)
            substitute(state->root, n_rx, plan->scheme->n_tx,
                       state->h + slot * n_rx * plan->scheme->n_tx);
    }
    sum_energy(state->h, size, &factor);
    for (int own = 0; own < WIDTH; own++) {
        const double gain =
            plan->channel_gain > 0 ? plan->channel_gain : energy[own] / (double)size;
        factor[own] = sqrt(energy[own] / factor[own]);
        part->noise_vars[first + own] =
            square(factor[own]) * (noise_var[own] + job->csi_noise * gain);
    }
    store(state->h, size, &factor, part->h + first * size);
    store(state->y, (size_t)slots * n_rx, &factor, part->y + first * slots * n_rx);
}

ALSO_FOR_AVX2 static void whiten_part(whitener* state, const detect_job* job)
{
    const int n_rx = job->plan->scheme->n_rx;
    for (size_t first = 0; first < state->codewords.count; first += WIDTH) {
        /* Constant sizes unroll the common arrays. */
        if (n_rx == 2)
            whiten_side_by_side(state, job, first, 2);
        else if (n_rx == 4)
            whiten_side_by_side(state, job, first, 4);
        else
            whiten_side_by_side(state, job, first, n_rx);
    }
}

detect_job* whiten_codewords(whitener* state, const detect_job* job, size_t first, size_t end)
{
    state->codewords.first = first;
    state->codewords.count = min_size(end - first, state->capacity);
    whiten_part(state, job);
    job_describe_part(&state->job, job, &state->codewords);
    return &state->job;
}
