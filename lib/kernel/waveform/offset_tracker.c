/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "waveform/offset_tracker.h"

#include "common/arithmetic.h"
#include "waveform/gain_equations.h"
#include "waveform/phase_smoother.h"
#include "waveform/vectors.h"

/* What the coarse search may leave, as deviations in the grid's units. */
static const double frequency_spread = 0.2, drift_spread = 3e-4;

void offset_tracker_allocate(offset_tracker* tracker, frame_grid* grid, arena* memory)
{
    const size_t symbols = grid->layout->symbols, n_tx = grid->layout->n_tx;
    tracker->grid = grid;
    ARENA_FILL(memory, tracker->ramp, grid->layout->subcarriers);
    ARENA_FILL(memory, tracker->times, symbols);
    ARENA_FILL(memory, tracker->phases, symbols * n_tx);
    ARENA_FILL(memory, tracker->grams, symbols * n_tx * n_tx);
    ARENA_FILL(memory, tracker->matched, symbols * n_tx);
}

static void keep_equations(offset_tracker* tracker, const gain_equations* sums, float weight)
{
    const int n = sums->unknowns - 1;
    sample* gram = tracker->grams + tracker->count * n * n;
    for (int tx = 0; tx < n; tx++) {
        tracker->matched[tracker->count * n + tx] = weight * sums->matched[tx];
        for (int other = 0; other <= tx; other++)
            gram[other * n + tx] =
                conjf(gram[tx * n + other] = weight * sums->gram[tx * (n + 1) + other]);
    }
}

/* Writes each stream's phase, and then the slope, in radians a subcarrier. A prior keeps each
 * gain near 1 where the cells say little. Returns the share of the channel that the gains leave
 * unexplained, beyond the noise, and writes the share by which their magnitudes change it. */
static double solve_gains(offset_tracker* tracker, const gain_equations* sums,
                          measured_phase* found, double* swing)
{
    const frame_grid* grid = tracker->grid;
    sample factor[MAX_UNKNOWNS * MAX_UNKNOWNS];
    memcpy(factor, sums->gram, sizeof(sample) * sums->unknowns * sums->unknowns);
    const int n = sums->unknowns, n_tx = n - 1;
    sample changes[MAX_UNKNOWNS], room[MAX_UNKNOWNS * MAX_UNKNOWNS], mean = 0;
    float unknown[MAX_UNKNOWNS], energies[MAX_UNKNOWNS], energy = 1e-20F, swung = 0;
    for (int i = 0; i < n; i++) {
        energies[i] = crealf(sums->gram[i * n + i]);
        factor[i * n + i] += 1;
        changes[i] = sums->matched[i];
    }
    factorise(factor, n);
    solve(factor, n, changes);
    inverse_diagonal(factor, n, room, unknown);
    const float noise = noise_of(sums, grid, crealf(inner_product(changes, sums->matched, n)));
    keep_equations(tracker, sums, phase_weight(grid, noise));
    const float half = (float)length_of(grid->layout->band) / 2;
    for (int i = 0; i < n; i++) {
        const double weight = phase_weight(grid, noise) * max(1 / unknown[i] - 1, 0);
        if (i < n_tx) {
            const sample gain = 1 + changes[i];
            found[i] =
                (measured_phase){cargf(gain), (float)(weight * min(sample_power(gain), 1))};
            mean += energies[i] * gain;
            energy += energies[i];
            swung += energies[i] *
                     ((float)square(sqrtf(sample_power(gain)) - 1) - noise * unknown[i] / 2);
        } else {
            const float strength = sample_power(mean /= energy) + 1e-20F;
            found[i] = (measured_phase){crealf(changes[i] * conjf(mean)) / (strength * half),
                                        (float)(weight * min(strength, 1) * half * half)};
        }
    }
    *swing = swung / energy;
    return min((noise - 1.0) * sums->cells * grid->n_rx / energy, 2);
}

/* Weighted least squares for a straight line, whose slope has a prior around 0. */
typedef struct {
    double weight, time, phase; /* the weights' sum, and the means */
    double spread, covariance;  /* `spread` is 1 / the slope's variance */
    double astray;              /* the latest phases' distance from the line */
} line_fit;

static double slope_of(const line_fit* line)
{
    return line->covariance / line->spread;
}

static double predicted(const line_fit* line, double time)
{
    return line->phase + slope_of(line) * (time - line->time) + line->astray;
}

/* `seen` is measured from the prediction. */
static void add_point(line_fit* line, double time, measured_phase seen, bool may_stray)
{
    if (!(seen.weight > 0))
        return;
    const double phase = predicted(line, time) + seen.phase, step = time - line->time;
    const double share = seen.weight / (line->weight += seen.weight);
    line->time += share * step;
    line->phase += share * (phase - line->phase);
    line->spread += seen.weight * step * (time - line->time);
    line->covariance += seen.weight * step * (phase - line->phase);
    if (may_stray)
        line->astray +=
            0.5 * seen.weight / (seen.weight + 10) * (phase - predicted(line, time));
}

typedef struct {
    line_fit lines[MAX_UNKNOWNS];                 /* the streams', then the drift's */
    double cells, changes, swings, squared_times; /* sums over the cells */
    double farthest;                              /* of their times */
} phase_lines;

/* From the sounding's first symbol to the frame's last, or from the one before to the first. */
static void track_from_sounding(offset_tracker* tracker, const sample* h, int step,
                                phase_lines* found)
{
    const frame_grid* grid = tracker->grid;
    sample* ramp = tracker->ramp;
    const mimodet_waveform* layout = grid->layout;
    const int n_tx = layout->n_tx, width = length_of(layout->band);
    line_fit* lines = found->lines;
    gain_equations sums;
    clear_equations(&sums, n_tx + 1);
    for (int tx = 0; tx < n_tx; tx++)
        lines[tx].astray = 0;
    for (int symbol = layout->sounding.first - (step < 0);
         symbol >= 0 && symbol < layout->symbols; symbol += step) {
        if (cells_from(grid, symbol) == cells_from(grid, symbol + 1))
            continue;
        double time = layout->times[symbol];
        sample turns[MAX_STREAMS];
        for (int tx = 0; tx < n_tx; tx++)
            turns[tx] =
                quick_phasor(grid->frequencies[tx] * time + predicted(&lines[tx], time));
        const double slope = grid->drift * time + predicted(&lines[n_tx], time);
        fill_ramp(-slope * (width - 1) / 2, slope, width, ramp + layout->band.first);
        if (!add_equations(&sums, grid, symbol, h, turns, ramp))
            continue;
        measured_phase seen[MAX_UNKNOWNS] = {0};
        time = layout->times[middle_symbol(&sums)];
        double swing;
        found->changes += sums.cells * solve_gains(tracker, &sums, seen, &swing);
        found->swings += sums.cells * swing;
        for (int tx = 0; tx < n_tx; tx++)
            tracker->phases[tracker->count * n_tx + tx] =
                grid->frequencies[tx] * time + predicted(&lines[tx], time);
        tracker->times[tracker->count++] = time;
        found->cells += sums.cells;
        found->squared_times += sums.cells * time * time;
        found->farthest = max(fabs(time), found->farthest);
        for (int i = 0; i <= n_tx; i++)
            add_point(&lines[i], time, seen[i], i < n_tx);
        clear_equations(&sums, n_tx + 1);
    }
}

/* James and Stein's rule: a slope that chance could have given becomes 0. */
static double shrunk(double slope, double variance)
{
    return slope * max(1 - variance / (square(slope) + 1e-100), 0);
}

/* The normal equations for a change of the frequencies. They are real. */
typedef struct {
    sample gram[MAX_STREAMS * MAX_STREAMS], matched[MAX_STREAMS];
} frequency_equations;

static frequency_equations linearise(const offset_tracker* tracker, const double* frequencies)
{
    const int n = tracker->grid->layout->n_tx;
    frequency_equations sums = {0};
    for (int i = 0; i < tracker->count; i++) {
        const sample* gram = tracker->grams + i * n * n;
        const float time = (float)tracker->times[i];
        sample gains[MAX_STREAMS];
        for (int tx = 0; tx < n; tx++)
            gains[tx] =
                quick_phasor(frequencies[tx] * tracker->times[i] - tracker->phases[i * n + tx]);
        for (int tx = 0; tx < n; tx++) {
            sample rest = tracker->matched[i * n + tx];
            for (int other = 0; other < n; other++) {
                rest -= gram[tx * n + other] * (gains[other] - 1);
                sums.gram[tx * n + other] +=
                    time * time *
                    crealf(conjf(gains[tx]) * gram[tx * n + other] * gains[other]);
            }
            sums.matched[tx] += time * cimagf(conjf(gains[tx]) * rest);
        }
    }
    for (int tx = 0; tx < n; tx++)
        sums.gram[tx * n + tx] += (float)(1 / square(frequency_spread));
    return sums;
}

/* Refines `frequencies`, and writes their variances. Returns the equations of the last step. */
static frequency_equations fit_frequencies(const offset_tracker* tracker, double reach,
                                           double* frequencies, float* variances)
{
    const int n = tracker->grid->layout->n_tx;
    for (int steps = 1;; steps++) {
        const frequency_equations sums = linearise(tracker, frequencies);
        frequency_equations solved = sums;
        sample room[MAX_STREAMS * MAX_STREAMS];
        factorise(solved.gram, n);
        solve(solved.gram, n, solved.matched);
        inverse_diagonal(solved.gram, n, room, variances);
        double most = 1e-9;
        for (int tx = 0; tx < n; tx++)
            most = max(fabsf(crealf(solved.matched[tx])) * reach, most);
        for (int tx = 0; tx < n; tx++)
            frequencies[tx] += crealf(solved.matched[tx]) * min(0.5 / most, 1);
        if (most < 0.1 || steps == 6)
            return sums;
    }
}

/* Streams share a frequency unless they clearly differ, and that is 0 unless it clearly is not.
 * Chance gives a slope `caution` times its variance, and `fading` more. */
static void shrink_frequencies(const frequency_equations* sums, const float* variances, int n,
                               double caution, double fading, double* frequencies)
{
    double weights[MAX_STREAMS] = {0}, total = 0, mean = 0, plain_mean = 0, precision = 0;
    for (int tx = 0; tx < n; tx++) {
        for (int other = 0; other < n; other++)
            weights[tx] += crealf(sums->gram[tx * n + other]);
        total += weights[tx];
        precision += 1 / variances[tx];
        plain_mean += (frequencies[tx] - plain_mean) / (variances[tx] * precision);
    }
    total = max(total, 1 / square(frequency_spread));
    for (int tx = 0; tx < n; tx++) {
        const double excess =
            shrunk(frequencies[tx] - plain_mean, caution * variances[tx] + fading);
        mean += weights[tx] * (frequencies[tx] - plain_mean - excess) / total;
        frequencies[tx] = excess;
    }
    for (int tx = 0; tx < n; tx++)
        frequencies[tx] += shrunk(plain_mean + mean, caution / total + fading / n);
}

double track_offsets(offset_tracker* tracker, const sample* h)
{
    frame_grid* grid = tracker->grid;
    const mimodet_waveform* layout = grid->layout;
    const int n_tx = layout->n_tx;
    phase_lines found = {.squared_times = 1e-9};
    const line_fit* lines = found.lines;
    for (int i = 0; i <= n_tx; i++)
        found.lines[i] = (line_fit){
            .weight = 1e-3, .spread = 1 / square(i < n_tx ? frequency_spread : drift_spread)};
    tracker->count = 0;
    track_from_sounding(tracker, h, 1, &found);
    track_from_sounding(tracker, h, -1, &found);
    tracker->movement = (found.changes + max(found.swings, 0)) / max(found.cells, 1);
    double frequencies[MAX_STREAMS], most = 0;
    float variances[MAX_STREAMS];
    for (int tx = 0; tx < n_tx; tx++)
        frequencies[tx] = grid->frequencies[tx] + slope_of(&lines[tx]);
    const frequency_equations sums =
        fit_frequencies(tracker, found.farthest, frequencies, variances);
    /* Fading turns the phases too, at about the rate at which it changes the rest. A slope must
     * stand well clear of that, and of the noise if it is to reach far past the last pilots. */
    const double fading = 2 * found.changes / found.squared_times / grid->n_rx;
    const double reach = max(-layout->times[0], layout->times[layout->symbols - 1]);
    shrink_frequencies(&sums, variances, n_tx, found.farthest > reach / 2 ? 1 : 6, fading,
                       frequencies);
    for (int tx = 0; tx < n_tx; tx++) {
        most = max(fabs(frequencies[tx] - grid->frequencies[tx]), most);
        grid->frequencies[tx] = frequencies[tx];
    }
    const double half = length_of(layout->band) / 2.0;
    const double drift = shrunk(grid->drift + slope_of(&lines[n_tx]),
                                4 / lines[n_tx].spread + 3 * fading / (n_tx * half * half));
    most += fabs(drift - grid->drift) * half;
    grid->drift = drift;
    refresh_turns(grid);
    return most * (length_of(layout->sounding) - 1);
}
