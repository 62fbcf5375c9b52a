/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "waveform/phase_noise.h"

#include "common/arithmetic.h"
#include "common/clones.h"
#include "waveform/gain_equations.h"
#include "waveform/vectors.h"

enum { ALL_STREAMS = -1 };

void phase_tracker_allocate(phase_tracker* tracker, frame_grid* grid, arena* memory)
{
    const size_t symbols = grid->layout->symbols, n_tx = grid->layout->n_tx;
    tracker->grid = grid;
    ARENA_FILL(memory, tracker->grams, symbols * n_tx * n_tx);
    ARENA_FILL(memory, tracker->matched, symbols * n_tx);
    ARENA_FILL(memory, tracker->phases, symbols * n_tx);
    ARENA_FILL(memory, tracker->measured, symbols);
    ARENA_FILL(memory, tracker->smoothed, symbols);
    ARENA_FILL(memory, tracker->room, symbols);
    ARENA_FILL(memory, tracker->turns, n_tx * grid->layout->subcarriers * grid->n_rx);
}

static void keep_equations(phase_tracker* tracker, const gain_equations* sums)
{
    const int n = sums->unknowns, symbol = middle_symbol(sums);
    float explained = 0;
    for (int tx = 0; tx < n; tx++)
        explained +=
            (float)square(cimagf(sums->matched[tx])) / (crealf(sums->gram[tx * n + tx]) + 1);
    const float weight = phase_weight(tracker->grid, noise_of(sums, tracker->grid, explained));
    float* gram = tracker->grams + symbol * n * n;
    for (int tx = 0; tx < n; tx++) {
        tracker->matched[symbol * n + tx] = weight * cimagf(sums->matched[tx]);
        for (int other = 0; other <= tx; other++)
            gram[tx * n + other] = gram[other * n + tx] =
                weight * crealf(sums->gram[tx * n + other]);
    }
}

/* Smooths one stream's phases, or a phase of all, and takes the result out of the equations. */
static bool fit_phases(phase_tracker* tracker, int stream)
{
    const int n = tracker->grid->layout->n_tx, count = tracker->grid->layout->symbols;
    const range streams = stream == ALL_STREAMS ? (range){0, n} : (range){stream, stream + 1};
    for (int symbol = 0; symbol < count; symbol++) {
        float matched = 0, weight = 0;
        for (int tx = streams.first; tx < streams.end; tx++) {
            matched += tracker->matched[symbol * n + tx];
            for (int other = streams.first; other < streams.end; other++)
                weight += tracker->grams[(symbol * n + tx) * n + other];
        }
        tracker->measured[symbol] = weight > 1e-3F ? (measured_phase){matched / weight, weight}
                                                   : (measured_phase){0, 0};
    }
    if (!smooth_phases(tracker->measured, count, tracker->room, tracker->smoothed))
        return false;
    for (int symbol = 0; symbol < count; symbol++) {
        const float phase = tracker->smoothed[symbol];
        for (int tx = streams.first; tx < streams.end; tx++) {
            tracker->phases[symbol * n + tx] += phase;
            for (int other = 0; other < n; other++)
                tracker->matched[symbol * n + other] -=
                    tracker->grams[(symbol * n + other) * n + tx] * phase;
        }
    }
    return true;
}

/* Against `sounded` with the grid's turns, or else the grid's channel. Returns the phases' mean
 * square. */
static double measure_phases(phase_tracker* tracker, const sample* sounded)
{
    const frame_grid* grid = tracker->grid;
    const int n_tx = grid->layout->n_tx, count = grid->layout->symbols;
    const size_t width = grid->layout->subcarriers;
    memset(tracker->grams, 0, sizeof(float) * count * n_tx * n_tx);
    memset(tracker->matched, 0, sizeof(float) * count * n_tx);
    memset(tracker->phases, 0, sizeof(float) * count * n_tx);
    gain_equations sums;
    clear_equations(&sums, n_tx);
    for (int symbol = 0; symbol < count; symbol++) {
        if (sounded ? !add_equations(&sums, grid, symbol, sounded, grid->turns + symbol * n_tx,
                                     grid->ramps + symbol * width)
                    : !add_equations(&sums, grid, symbol,
                                     grid->h + symbol * width * grid->n_rx * n_tx, NULL, NULL))
            continue;
        keep_equations(tracker, &sums);
        clear_equations(&sums, n_tx);
    }
    fit_phases(tracker, ALL_STREAMS);
    for (int tx = 0; n_tx > 1 && tx < n_tx; tx++)
        fit_phases(tracker, tx);
    double sum = 0;
    for (int i = 0; i < count * n_tx; i++)
        sum += square(tracker->phases[i]);
    return sum / (count * n_tx);
}

void presume_phase_noise(phase_tracker* tracker, const sample* sounded, double movement)
{
    frame_grid* grid = tracker->grid;
    if (measure_phases(tracker, sounded) <= movement)
        return;
    for (int i = 0; i < grid->layout->symbols * grid->layout->n_tx; i++) {
        grid->wander[i] += tracker->phases[i];
        grid->turns[i] *= quick_phasor(tracker->phases[i]);
    }
}

ALSO_FOR_FMA double remove_phase_noise(phase_tracker* tracker)
{
    frame_grid* grid = tracker->grid;
    const int n_tx = grid->layout->n_tx, count = grid->layout->symbols;
    const size_t row = (size_t)grid->layout->subcarriers * grid->n_rx * n_tx;
    const double found = measure_phases(tracker, NULL);
    for (int symbol = 0; found > 0 && symbol < count; symbol++) {
        sample* restrict turns = tracker->turns, * restrict h = grid->h + symbol * row;
        for (int i = symbol * n_tx, tx = 0; tx < n_tx; tx++, i++) {
            grid->wander[i] += tracker->phases[i];
            turns[tx] = quick_phasor(tracker->phases[i]);
        }
        extend_ramp(1, n_tx, (int)(row / n_tx), turns);
        for (size_t i = 0; i < row; i++)
            h[i] *= turns[i];
    }
    return found;
}
