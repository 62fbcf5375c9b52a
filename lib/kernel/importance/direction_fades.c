/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "importance/direction_fades.h"

#include "common/memory.h"
#include "importance/log_sum.h"

/* Enough for all differences of up to three steps on 4 x 4. */
enum { MAX_DIRECTIONS = 160, MAX_STEPS = 3 };
/* A direction with less of its energy left lies in the span of those before it. */
static const double LEAST_LEFT = 1e-6;

struct direction_fades {
    const link_model* model;
    int count, most_faded;
    fade_law law;
    double log_priors[MAX_DIRECTIONS];
    double complex directions[MAX_DIRECTIONS][MIMODET_MAX_TX];
    /* The directions less their parts along those picked so far, and the channel times them. */
    double complex left[MAX_DIRECTIONS][MIMODET_MAX_TX], images[MAX_DIRECTIONS][MIMODET_MAX_RX];
};

static void add_directions(direction_fades* kind, const double* steps, int step_count)
{
    const link_model* model = kind->model;
    const int n_tx = model->n_tx;
    double complex difference[MAX_SENT];
    codeword_of_steps(model, steps, difference);
    for (int slot = 0; slot < model->slots && kind->count < MAX_DIRECTIONS; slot++) {
        double complex* direction = kind->directions[kind->count];
        for (int tx = 0; tx < n_tx; tx++)
            direction[tx] = difference[slot * n_tx + tx] * sqrt(model->tx.gains[tx]);
        const double energy = energy_of(direction, n_tx);
        if (energy < 1e-12 * model->scheme->step_energy)
            continue;
        scale_by(direction, 1 / sqrt(energy), n_tx);
        int same = 0;
        while (power(inner(kind->directions[same], direction, n_tx)) < 1 - LEAST_LEFT)
            same++;
        if (same == kind->count)
            kind->log_priors[kind->count++] = -step_count * log(4);
    }
}

/* Adds the differences with `left` more steps of either sign, in dimensions from `first` on. */
static void enumerate(direction_fades* kind, double* steps, int first, int left, int step_count)
{
    if (!left)
        add_directions(kind, steps, step_count);
    for (int dim = first; left && dim < kind->model->scheme->dims; dim++) {
        for (int sign = -1; sign <= 1 && kind->count < MAX_DIRECTIONS; sign += 2) {
            steps[dim] = sign;
            enumerate(kind, steps, dim + 1, left - 1, step_count);
        }
        steps[dim] = 0;
    }
}

/* Returns the logarithm of the priors' sum over the directions that are left. Each of those
 * gets its prior as a share, and its energy. */
static double priors_left(const direction_fades* kind, double* shares, double* energies)
{
    for (int i = 0; i < kind->count; i++) {
        energies[i] = energy_of(kind->left[i], kind->model->n_tx);
        shares[i] = energies[i] > LEAST_LEFT ? kind->log_priors[i] : -INFINITY;
    }
    return log_sum_to_shares(shares, kind->count);
}

static void start_picking(direction_fades* kind)
{
    for (int i = 0; i < kind->count; i++)
        memcpy(kind->left[i], kind->directions[i], kind->model->n_tx * sizeof(double complex));
}

/* Takes the picked direction out of the others, and out of their images if they have any. */
static void take_out(direction_fades* kind, int pick, bool has_images)
{
    const int n_tx = kind->model->n_tx;
    const double inverse = 1 / energy_of(kind->left[pick], n_tx);
    for (int i = 0; i < kind->count; i++) {
        if (i == pick)
            continue;
        const double complex part = inner(kind->left[pick], kind->left[i], n_tx) * inverse;
        add_multiple(kind->left[i], -part, kind->left[pick], n_tx);
        if (has_images)
            add_multiple(kind->images[i], -part, kind->images[pick], kind->model->n_rx);
    }
    scale_by(kind->left[pick], 0, n_tx);
}

direction_fades* direction_fades_create(const link_model* model)
{
    direction_fades* kind = allocate_zeros(1, sizeof *kind);
    if (!kind)
        return NULL;
    kind->model = model;
    kind->law = fade_law_of(model, model->n_rx, min(model->data_rate, 1) / 8,
                            usual_fade(model, model->n_rx, 1) / 2);
    double steps[MAX_DIMS] = {0}, shares[MAX_DIRECTIONS], energies[MAX_DIRECTIONS];
    for (int step_count = 1; step_count <= MAX_STEPS; step_count++)
        enumerate(kind, steps, 0, step_count, step_count);
    /* A code may leave out an antenna, so the directions' own rank is the limit. */
    start_picking(kind);
    while (kind->most_faded < MAX_FADED_DIRECTIONS &&
           priors_left(kind, shares, energies) > -INFINITY) {
        int pick = 0;
        while (pick + 1 < kind->count && shares[pick] == 0)
            pick++;
        take_out(kind, pick, false);
        kind->most_faded++;
    }
    return kind;
}

static void pass_direction(const direction_fades* kind, const double complex* white,
                           const double complex* direction, double complex* image)
{
    const int n_tx = kind->model->n_tx;
    for (int rx = 0; rx < kind->model->n_rx; rx++) {
        image[rx] = 0;
        for (int tx = 0; tx < n_tx; tx++)
            image[rx] += white[rx * n_tx + tx] * direction[tx];
    }
}

void fade_directions(direction_fades* kind, double complex* white, random_source* random,
                     faded_directions* drawn)
{
    const int n_tx = kind->model->n_tx, n_rx = kind->model->n_rx;
    double shares[MAX_DIRECTIONS], energies[MAX_DIRECTIONS];
    drawn->count = 1 + pick_evenly(random, kind->most_faded);
    start_picking(kind);
    for (int i = 0; i < drawn->count; i++) {
        priors_left(kind, shares, energies);
        const int pick = drawn->picks[i] = pick_by_shares(random, shares, kind->count);
        double complex image[MIMODET_MAX_RX];
        pass_direction(kind, white, kind->left[pick], image);
        const double energy = energy_of(image, n_rx) / energies[pick];
        const double change = (fade_factor(&kind->law, energy, random) - 1) / energies[pick];
        for (int rx = 0; rx < n_rx; rx++)
            for (int tx = 0; tx < n_tx; tx++)
                white[rx * n_tx + tx] += change * image[rx] * conj(kind->left[pick][tx]);
        take_out(kind, pick, false);
    }
}

double log_direction_fade_ratio(direction_fades* kind, const double complex* white,
                                const faded_directions* drawn, random_source* random)
{
    start_picking(kind);
    for (int i = 0; i < kind->count; i++)
        pass_direction(kind, white, kind->left[i], kind->images[i]);
    double of_level = 0, sum = -INFINITY, terms[MAX_DIRECTIONS], energies[MAX_DIRECTIONS];
    for (int level = 0; level < kind->most_faded && of_level > -INFINITY; level++) {
        const double log_total = priors_left(kind, terms, energies);
        for (int i = 0; i < kind->count; i++)
            terms[i] = terms[i] == 0
                           ? -INFINITY
                           : kind->log_priors[i] +
                                 log_fade_ratio(&kind->law,
                                                energy_of(kind->images[i], kind->model->n_rx) /
                                                    energies[i]);
        const double log_sum = log_sum_to_shares(terms, kind->count);
        if (log_sum == -INFINITY)
            break;
        of_level += log_sum - log_total;
        sum = log_add(sum, of_level);
        take_out(kind,
                 level < drawn->count ? drawn->picks[level]
                                      : pick_by_shares(random, terms, kind->count),
                 true);
    }
    return sum - log(kind->most_faded);
}
