/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "waveform/coarse_offsets.h"

#include "common/arithmetic.h"
#include "waveform/vectors.h"

enum { MAX_PARTS = 64, CARRIERS_IN_A_PART = 16 };
/* 60 ppm, with a prefix of a quarter. */
static const double max_drift = 2 * M_PI * 1.25 * 60e-6;
/* The search's step, in radians at the longest lag. */
static const double resolution = 0.15;
/* The log-likelihood ratio that an offset needs over none. */
static const double significance = 6;

/* The symbols from a pilot to the next like it on its subcarrier, or 0. */
static int find_partner(const mimodet_waveform* layout, int cell, sample* likeness)
{
    const int symbol = cell / layout->subcarriers, k = cell % layout->subcarriers;
    const int n = layout->n_tx;
    const sample* pilot = known_at(layout, symbol, k);
    for (int later = symbol + 1, tries = 2 * n; later < layout->symbols && tries; later++) {
        if (role_at(layout, later, k) != CELL_PILOT)
            continue;
        const sample* partner = known_at(layout, later, k);
        *likeness = inner_product(partner, pilot, n) /
                    (sqrtf(crealf(inner_product(pilot, pilot, n))) *
                     sqrtf(crealf(inner_product(partner, partner, n))));
        if (sample_power(*likeness) > 0.4F)
            return later - symbol;
        tries--;
    }
    return 0;
}

void pair_pilots(pilot_pairs* paired, const mimodet_waveform* layout, arena* memory)
{
    const int width = length_of(layout->band);
    *paired =
        (pilot_pairs){.parts = (int)clamp((double)width / CARRIERS_IN_A_PART, 1, MAX_PARTS)};
    if (!ARENA_FILL(memory, paired->pairs, layout->pilot_count))
        return;
    sample likeness = 0;
    int shortest = layout->symbols;
    for (int i = 0; i < layout->pilot_count; i++) {
        const int lag = find_partner(layout, layout->pilots[i], &likeness);
        shortest = lag && lag < shortest ? lag : shortest;
    }
    for (int i = 0; i < layout->pilot_count; i++) {
        const int cell = layout->pilots[i];
        const int lag = find_partner(layout, cell, &likeness);
        int index = 0;
        while (index < paired->lag_count && paired->lags[index] != lag)
            index++;
        /* Longer lags would make the search fine, which is the tracker's work. */
        if (!lag || lag > 8 * shortest || index == MAX_LAGS)
            continue;
        paired->lags[index] = lag;
        paired->lag_count += index == paired->lag_count;
        const int part =
            (cell % layout->subcarriers - layout->band.first) * paired->parts / width;
        paired->pairs[paired->count++] = (pilot_pair){cell, index, part, likeness};
    }
}

typedef struct {
    double frequency, fit;
    double fit_at_zero;
} frequency_peak;

/* `sums` has each lag's products. Of peaks that are nearly as high, the nearest to 0 wins. */
static frequency_peak search_frequency(const pilot_pairs* paired, const sample* sums,
                                       int longest, int period)
{
    const int steps = (int)ceil(M_PI / period * longest / resolution);
    const double step = M_PI / period / steps;
    frequency_peak best = {0, -INFINITY, 0};
    double complex turned[MAX_LAGS], turns[MAX_LAGS];
    for (int i = 0; i < paired->lag_count; i++) {
        turned[i] = sums[i] * cexp(I * step * steps * paired->lags[i]);
        turns[i] = cexp(-I * step * paired->lags[i]);
    }
    for (int trial = -steps; trial <= steps; trial++) {
        double fit = 0;
        for (int i = 0; i < paired->lag_count; turned[i] *= turns[i], i++)
            fit += creal(turned[i]);
        fit *= 1 - 0.05 * square((double)trial / steps);
        best.fit_at_zero = trial ? best.fit_at_zero : fit;
        if (fit > best.fit)
            best = (frequency_peak){trial * step, fit, best.fit_at_zero};
    }
    return best;
}

static bool stands_clear(double fit, double rival, double scatter)
{
    return fit > 0 && square(fit) - square(max(rival, 0)) > significance * scatter;
}

void find_coarse_offsets(const pilot_pairs* paired, frame_grid* grid)
{
    const mimodet_waveform* layout = grid->layout;
    if (!paired->count)
        return;
    sample products[MAX_LAGS][MAX_PARTS] = {0};
    double scatter = 0;
    for (const pilot_pair* pair = paired->pairs; pair < paired->pairs + paired->count; pair++) {
        const size_t later = pair->cell + (size_t)paired->lags[pair->lag] * layout->subcarriers;
        if (!grid->is_used[pair->cell] || !grid->is_used[later])
            continue;
        const sample product =
            inner_product(grid->y + later * grid->n_rx,
                          grid->y + (size_t)pair->cell * grid->n_rx, grid->n_rx) *
            grid->level * grid->level * conjf(pair->likeness);
        products[pair->lag][pair->part] += product;
        scatter += sample_power(product);
    }
    int longest = 1, period = 0;
    for (int i = 0; i < paired->lag_count; i++) {
        longest = (int)max(paired->lags[i], longest);
        period = (int)gcd(period, paired->lags[i]);
    }
    const double width = length_of(layout->band), part_width = width / paired->parts;
    const double drift_step = 2 * resolution / (longest * width / 2);
    const int steps = (int)min(max_drift / drift_step, 256);
    frequency_peak best = {0}, undrifted = {0};
    for (int trial = -steps; trial <= steps; trial++) {
        sample sums[MAX_LAGS], ramp[MAX_PARTS];
        for (int i = 0; i < paired->lag_count; i++) {
            const double slope = trial * drift_step * paired->lags[i] * part_width;
            fill_ramp(-slope * (paired->parts - 1) / 2, slope, paired->parts, ramp);
            sums[i] = inner_product(products[i], ramp, paired->parts);
        }
        const frequency_peak peak = search_frequency(paired, sums, longest, period);
        undrifted = trial ? undrifted : peak;
        if (peak.fit > best.fit) {
            best = peak;
            grid->drift = trial * drift_step;
        }
    }
    if (!stands_clear(best.fit, undrifted.fit, scatter)) {
        best = undrifted;
        grid->drift = 0;
    }
    for (int tx = 0; tx < layout->n_tx; tx++)
        grid->frequencies[tx] =
            stands_clear(best.fit, best.fit_at_zero, scatter) ? best.frequency : 0;
}
