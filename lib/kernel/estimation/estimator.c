/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "estimation/estimator.h"

#include "common/arithmetic.h"
#include "common/memory.h"
#include "estimation/noise_fit.h"
#include <math.h>

/* This many residuals give each variance to about 5%. */
enum { RESIDUALS_IN_A_FIT = 1024, FIT_STEPS = 10 };

struct estimator {
    const training* known;
    estimator_report report;
    size_t capacity, stored, next_fit; /* in channels */
    sample *channels, *residuals;
    double complex room[];
};

estimator* estimator_create(const training* known)
{
    const size_t capacity = RESIDUALS_IN_A_FIT / known->slots + 1;
    const size_t rows = (capacity + known->subcarriers) * known->n_rx;
    const size_t room = NOISE_ROOM(known->n_tx, known->n_rx);
    estimator* state = allocate(sizeof *state + room * sizeof(double complex) +
                                rows * (known->n_tx + known->slots) * sizeof(sample));
    if (!state)
        return NULL;
    *state = (estimator){.known = known,
                         .report.noise = {.n_tx = known->n_tx, .n_rx = known->n_rx},
                         .capacity = capacity,
                         .next_fit = 1};
    state->channels = (sample*)(state->room + room);
    state->residuals = state->channels + rows * known->n_tx;
    return state;
}

void estimator_destroy(estimator* state)
{
    volk_free(state);
}

void estimator_restart(estimator* state)
{
    state->stored = 0;
    state->next_fit = 1;
}

static bool all_finite(const sample* values, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (!isfinite(sample_power(values[i])))
            return false;
    return true;
}

/* A least-squares estimate has the noise variance over the energy of an antenna's pilots. */
static void report_csi_error(estimator* state)
{
    const training* known = state->known;
    const size_t entries = state->stored * known->n_rx * known->n_tx;
    double gain = 0;
    double error = 0;
    for (size_t i = 0; i < entries; i++)
        gain += power(state->channels[i]) / (double)entries;
    for (int rx = 0; rx < known->n_rx; rx++)
        error += state->report.noise.noise[rx] / (known->n_rx * known->slots) / known->energy;
    state->report.channel_gain = gain;
    state->report.csi_error = gain > 0 ? min(error / gain, 100) : 0;
}

const estimator_report* estimator_run(estimator* state, const sample* y, sample* h)
{
    const training* known = state->known;
    const size_t matrix = (size_t)known->n_rx * known->n_tx;
    const size_t residual = (size_t)known->n_rx * known->slots;
    const sample* fresh = state->residuals + state->stored * residual;
    training_estimate(known, y, known->slots * known->subcarriers, h, (sample*)fresh);
    for (size_t k = 0; k < known->subcarriers; k++, h += matrix, fresh += residual) {
        if (all_finite(h, matrix) && all_finite(fresh, residual)) {
            memcpy(state->channels + state->stored * matrix, h, matrix * sizeof *h);
            memmove(state->residuals + state->stored++ * residual, fresh,
                    residual * sizeof *fresh);
        }
    }
    if (state->stored < state->next_fit)
        return NULL;
    fit_noise(&state->report.noise, state->channels, state->residuals, state->stored,
              known->slots, FIT_STEPS, state->room);
    report_csi_error(state);
    /* At the start, each doubling of the evidence brings a new fit. */
    state->next_fit = 2 * state->stored < state->capacity ? 2 * state->stored : state->capacity;
    if (state->stored >= state->capacity)
        state->stored = 0;
    return &state->report;
}
