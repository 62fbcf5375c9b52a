/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "estimation/frequency_follower.h"

#include "common/arena.h"
#include "common/arithmetic.h"
#include <math.h>

/* The share of the sums that each sequence keeps. */
static const double kept = 1 - 1.0 / 512;
/* In standard deviations. Each sequence brings a new test, so chance has many tries. */
static const double significance = 6;

/* Of products of a channel estimate with the conjugate of an earlier one. */
typedef struct {
    double complex sum;
    double count, magnitudes;
    double across; /* the squares of the products' parts at right angles to `sum` */
} turn_sums;

struct frequency_follower {
    arena memory;
    const training* known;
    size_t data, paths;
    sample *repeat, *repeat_before, *mean, *mean_before; /* channels, (paths) */
    sample* turned;
    bool has_mean_before;
    turn_sums within, between;
    double frequency; /* radians an item */
    size_t done;      /* samples since the last sequence */
};

frequency_follower* follower_create(const training* known, size_t data)
{
    arena memory = {0};
    frequency_follower* follower = arena_take(&memory, 1, sizeof *follower);
    if (!follower)
        return NULL;
    const size_t paths = known->subcarriers * known->n_rx * known->n_tx;
    *follower = (frequency_follower){.known = known, .data = data, .paths = paths};
    ARENA_FILL(&memory, follower->repeat, paths);
    ARENA_FILL(&memory, follower->repeat_before, paths);
    ARENA_FILL(&memory, follower->mean, paths);
    ARENA_FILL(&memory, follower->mean_before, paths);
    ARENA_FILL(&memory, follower->turned, known->subcarriers * known->n_rx * known->slots);
    follower->memory = memory;
    if (!memory.failed)
        return follower;
    arena_release(memory);
    return NULL;
}

void follower_destroy(frequency_follower* follower)
{
    if (follower)
        arena_release(follower->memory);
}

void follower_restart(frequency_follower* follower)
{
    follower->within = follower->between = (turn_sums){0};
    follower->has_mean_before = false;
    follower->frequency = 0;
}

/* Least squares on one repeat, but for a scale. */
static void match_repeat(const training* known, const sample* y, int repeat, sample* h)
{
    const size_t width = known->subcarriers;
    for (int rx = 0; rx < known->n_rx; rx++) {
        for (int tx = 0; tx < known->n_tx; tx++, h += width) {
            for (int slot = repeat * known->n_tx, i = 0; i < known->n_tx; slot++, i++) {
                const sample* received = y + (rx * known->slots + slot) * width;
                const sample* sent = known->pilots + (tx * known->slots + slot) * width;
                for (size_t k = 0; k < width; k++)
                    h[k] = (i ? h[k] : 0) + received[k] * conjf(sent[k]);
            }
        }
    }
}

/* Each product is scaled by its energy, so that no burst of interference outweighs the rest. */
static void add_turn(turn_sums* sums, const sample* later, const sample* earlier, size_t count)
{
    double complex product = 0;
    double energy = 0;
    for (size_t i = 0; i < count; i++) {
        product += (double complex)later[i] * conjf(earlier[i]);
        energy += (power(later[i]) + power(earlier[i])) / 2;
    }
    if (!(energy > 1e-60 && energy < 1e60))
        return;
    product /= energy;
    sums->sum = kept * sums->sum + product;
    sums->count = kept * sums->count + 1;
    sums->magnitudes = kept * sums->magnitudes + sqrt(power(product));
    sums->across = kept * sums->across +
                   square(cimag(product * conj(sums->sum))) / (power(sums->sum) + 1e-100);
}

/* Of the sum's angle. Few products say little of their own scatter. */
static double deviation_of(const turn_sums* sums)
{
    return sqrt((sums->across + 1e-12) / (power(sums->sum) + 1e-100)) *
           (1 + 40 / square(sums->count + 1e-9));
}

/* Rayleigh's test that the products' angles agree, as they do if the channel lasts. */
static bool agrees(const turn_sums* sums)
{
    const double scatter = 1 - power(sums->sum) / square(sums->magnitudes + 1e-100);
    return sums->count > 3 && (sums->count - 1) / 2 * -log(max(scatter, 1e-9)) > 10;
}

static double choose_frequency(const frequency_follower* follower)
{
    const turn_sums *within = &follower->within, *between = &follower->between;
    const double lag = follower->known->n_tx,
                 cycle = (double)follower->data + follower->known->slots;
    const double rough = carg(within->sum) / lag;
    const double doubt = within->count > 8 && agrees(within)
                             ? significance * deviation_of(within) / lag
                             : INFINITY;
    if (!agrees(between))
        return fabs(rough) > doubt ? rough : 0;
    const double turn = carg(between->sum);
    const double whole_turns = round((rough * cycle - turn) / (2 * M_PI));
    if (whole_turns != 0 && fabs(rough - turn / cycle) > doubt)
        return (turn + 2 * M_PI * whole_turns) / cycle;
    /* Fading changes the channel from one sequence to the next by more than noise does, which
     * the repeats show. */
    const double noise =
        (1 - cabs(within->sum) / max(within->count, 1)) * lag / follower->known->slots;
    const double fading = 1 - cabs(between->sum) / between->count - 1.2 * noise;
    const bool beats_fading =
        1 - cos(turn) > 2 * fading || (fading > 0.1 && fabs(rough) > doubt);
    const bool is_offset = beats_fading && fabs(turn) > significance * deviation_of(between);
    return is_offset ? turn / cycle : 0;
}

const sample* follow_pilots(frequency_follower* follower, const sample* pilots)
{
    const training* known = follower->known;
    const size_t paths = follower->paths;
    match_repeat(known, pilots, 0, follower->mean);
    memcpy(follower->repeat_before, follower->mean, paths * sizeof(sample));
    for (int repeat = 1; repeat * known->n_tx < known->slots; repeat++) {
        match_repeat(known, pilots, repeat, follower->repeat);
        add_turn(&follower->within, follower->repeat, follower->repeat_before, paths);
        for (size_t i = 0; i < paths; i++)
            follower->mean[i] += follower->repeat_before[i] = follower->repeat[i];
    }
    if (follower->has_mean_before)
        add_turn(&follower->between, follower->mean, follower->mean_before, paths);
    memcpy(follower->mean_before, follower->mean, paths * sizeof(sample));
    follower->has_mean_before = true;
    follower->done = 0;
    follower->frequency = choose_frequency(follower);
    if (follower->frequency == 0)
        return pilots;
    for (int slot = 0; slot < known->slots; slot++) {
        const sample turn = phasor(-follower->frequency * (slot - (known->slots - 1) / 2.0));
        for (int rx = 0; rx < known->n_rx; rx++)
            for (size_t k = 0, i = (rx * known->slots + slot) * known->subcarriers;
                 k < known->subcarriers; k++, i++)
                follower->turned[i] = pilots[i] * turn;
    }
    return follower->turned;
}

void follow_data(frequency_follower* follower, sample* const* antennas, size_t count)
{
    const training* known = follower->known;
    const size_t width = known->subcarriers, item = follower->done / width;
    size_t within = follower->done % width;
    follower->done += count;
    if (follower->frequency == 0)
        return;
    double complex turn =
        cexp(-I * follower->frequency * ((double)item + (known->slots + 1) / 2.0));
    const double complex step = cexp(-I * follower->frequency);
    for (size_t i = 0; i < count; i++) {
        for (int rx = 0; rx < known->n_rx; rx++)
            antennas[rx][i] *= (sample)turn;
        if (++within == width) {
            within = 0;
            turn *= step;
        }
    }
}
