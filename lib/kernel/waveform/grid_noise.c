/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "waveform/grid_noise.h"

#include "common/arithmetic.h"
#include "estimation/noise_fit.h"
#include "waveform/vectors.h"

enum { FIT_STEPS = 4, CORRELATED_STEPS = 4 };
/* What a test must reach, in standard deviations. */
static const double significance = 3.5;

void residual_set_allocate(residual_set* set, const frame_grid* grid, arena* memory)
{
    ARENA_FILL(memory, set->h, NOISE_CELLS * grid->n_rx * grid->layout->n_tx);
    ARENA_FILL(memory, set->residuals, NOISE_CELLS * grid->n_rx);
}

void grid_noise_allocate(grid_noise* noise, const frame_grid* grid, arena* memory)
{
    noise->model = (noise_model){.n_tx = grid->layout->n_tx, .n_rx = grid->n_rx};
    ARENA_FILL(memory, noise->covariance, grid->n_rx * grid->n_rx);
    ARENA_FILL(memory, noise->room, NOISE_ROOM(grid->layout->n_tx, grid->n_rx));
    /* Not cleared: it is large, and little of it is used. */
    noise->correlated = allocate(sizeof *noise->correlated);
    memory->failed |= !noise->correlated;
}

/* Both arrays are scaled by the grid's level, which keeps their squares finite. */
INLINED void append(residual_set* set, const frame_grid* grid, int cell, const sample* sent,
                    float scale, int n_tx, int n_rx)
{
    const sample* h = grid->h + (size_t)cell * n_rx * n_tx;
    sample* copy = set->h + set->count * n_rx * n_tx;
    for (int rx = 0; rx < n_rx; rx++) {
        sample rest = grid->y[(size_t)cell * n_rx + rx] * grid->level;
        for (int tx = 0; tx < n_tx; tx++)
            rest -= (*copy++ = *h++ * grid->level) * sent[tx];
        set->residuals[set->count * n_rx + rx] = rest * scale;
    }
    set->count++;
}

void add_residual(residual_set* set, const frame_grid* grid, int cell, const sample* sent,
                  float scale)
{
    WITH_SIZES(grid, append, set, grid, cell, sent, scale);
}

static double power_at(const residual_set* set, int n_rx, int rx)
{
    double sum = 0;
    for (int i = 0; i < set->count; i++)
        sum += sample_power(set->residuals[i * n_rx + rx]);
    return sum / max(set->count, 1);
}

double residual_level(const residual_set* set, const frame_grid* grid)
{
    double level = 0;
    for (int rx = 0; rx < grid->n_rx; rx++)
        level += power_at(set, grid->n_rx, rx) / grid->noise[rx] / grid->n_rx;
    return level;
}

/* The score test: distortion has more energy along the channel's columns than noise has. */
INLINED bool has_distortion(const noise_model* model, const residual_set* set, int n_tx,
                            int n_rx)
{
    float weights[MIMODET_MAX_RX], along[NOISE_CELLS], energies[NOISE_CELLS];
    for (int rx = 0; rx < n_rx; rx++)
        weights[rx] = (float)(1 / model->noise[rx]);
    double gain = 0;
    const sample *h = set->h, *residual = set->residuals;
    for (int i = 0; i < set->count; i++) {
        sample matched[MAX_STREAMS];
        float energy = 0, cell_gain = 0;
        for (int tx = 0; tx < n_tx; tx++)
            matched[tx] = 0;
        for (int rx = 0; rx < n_rx; rx++, residual++) {
            energy += weights[rx] * sample_power(*residual);
            for (int tx = 0; tx < n_tx; tx++, h++) {
                matched[tx] += conjf(*h) * *residual * weights[rx];
                cell_gain += weights[rx] * sample_power(*h);
            }
        }
        along[i] = 0;
        for (int tx = 0; tx < n_tx; tx++)
            along[i] += sample_power(matched[tx]);
        energies[i] = energy;
        gain += cell_gain / (double)(set->count * n_rx);
    }
    double sum = 0, squares = 0;
    for (int i = 0; i < set->count; i++) {
        sum += along[i] - gain * energies[i];
        squares += square(along[i] - gain * energies[i]);
    }
    return sum > significance * sqrt(squares);
}

/* Compares the residuals' covariance with the model's. The sum of squares is a chi-square. */
static bool has_correlation(const noise_model* model, const residual_set* set)
{
    const int n_tx = model->n_tx, n_rx = model->n_rx;
    double statistic = 0;
    if (set->count < 4 * n_rx)
        return false;
    /* Neighbours alone, since an interferer reaches them all. */
    for (int rx = 1; rx < n_rx; rx++) {
        double complex sum = 0;
        double scatter = 1e-100;
        for (int i = rx; i < set->count * n_rx; i += n_rx) {
            sample product = set->residuals[i] * conjf(set->residuals[i - 1]);
            if (model->distortion > 0)
                product -= (float)model->distortion *
                           inner_product(set->h + i * n_tx, set->h + (i - 1) * n_tx, n_tx);
            sum += product;
            scatter += power(product);
        }
        statistic += power(sum) / scatter;
    }
    return statistic > n_rx - 1 + significance * sqrt(n_rx - 1) + 4;
}

void fit_grid_noise(grid_noise* noise, const residual_set* set, const frame_grid* grid)
{
    noise_model* model = &noise->model;
    const int n_rx = grid->n_rx;
    double strongest = 1e-12;
    for (int rx = 0; rx < n_rx; rx++)
        strongest = max(model->noise[rx] = power_at(set, n_rx, rx), strongest);
    for (int rx = 0; rx < n_rx; rx++)
        model->noise[rx] = max(model->noise[rx], 1e-6 * strongest);
    model->distortion = 0;
    if (WITH_SIZES(grid, has_distortion, model, set)) {
        /* A few cells bring the fit near, and one step on all ends it. */
        fit_noise(model, set->h, set->residuals, min_size(set->count, NOISE_CELLS / 4), 1,
                  FIT_STEPS, noise->room);
        refine_noise(model, NULL, set->h, set->residuals, set->count, 1, 1, noise->room);
    }
    noise->is_correlated = has_correlation(model, set);
    if (noise->is_correlated) {
        correlated_noise_init(noise->correlated, model);
        refine_noise(model, noise->correlated, set->h, set->residuals, set->count, 1,
                     CORRELATED_STEPS, noise->room);
    }
    for (int i = 0; i < n_rx * n_rx; i++)
        noise->covariance[i] = (noise->is_correlated ? noise->correlated->covariance[i]
                                : i % (n_rx + 1)     ? 0
                                                     : model->noise[i / n_rx]) /
                               square(grid->level);
}
