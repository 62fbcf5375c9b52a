/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "waveform/sounding.h"

#include "common/arithmetic.h"
#include "common/error.h"
#include "ofdm/fft.h"
#include <math.h>

/* A tile's cost grows with the cube of its terms, and its error falls only with its cells. */
enum { TILE_CARRIERS = 56, TILE_SYMBOLS = 28, TILE_CELLS = 1024 };

/* For each subcarrier, an orthonormal basis of the pilot vectors so far. Its size is the number
 * of independent equations that they give for that subcarrier's channel. */
typedef struct {
    sample basis[MAX_STREAMS][MAX_STREAMS];
    int rank;
} pilot_space;

static bool extends(pilot_space* space, const sample* pilot, int n_tx)
{
    if (space->rank == n_tx)
        return false;
    sample* rest = memcpy(space->basis[space->rank], pilot, n_tx * sizeof *pilot);
    float before = 0, after = 0;
    for (int i = 0; i < space->rank; i++) {
        sample share = 0;
        for (int tx = 0; tx < n_tx; tx++)
            share += conjf(space->basis[i][tx]) * rest[tx];
        for (int tx = 0; tx < n_tx; tx++)
            rest[tx] -= share * space->basis[i][tx];
    }
    for (int tx = 0; tx < n_tx; tx++) {
        before += sample_power(pilot[tx]);
        after += sample_power(rest[tx]);
    }
    if (after <= 0.01F * before)
        return false;
    for (int tx = 0; tx < n_tx; tx++)
        rest[tx] /= sqrtf(after);
    space->rank++;
    return true;
}

static int new_equations(const mimodet_waveform* layout, int symbol, pilot_space* spaces)
{
    int count = 0;
    for (int k = layout->band.first; k < layout->band.end; k++)
        count += role_at(layout, symbol, k) == CELL_PILOT &&
                 extends(&spaces[k], known_at(layout, symbol, k), layout->n_tx);
    return count;
}

static int equations_in(const mimodet_waveform* layout, range symbols, pilot_space* spaces)
{
    int count = 0;
    for (int k = layout->band.first; k < layout->band.end; k++)
        spaces[k].rank = 0;
    for (int symbol = symbols.first; symbol < symbols.end; symbol++)
        count += new_equations(layout, symbol, spaces);
    return count;
}

static int pilots_in(const mimodet_waveform* layout, range symbols)
{
    int count = 0;
    for (int cell = symbols.first * layout->subcarriers;
         cell < symbols.end * layout->subcarriers; cell++)
        count += layout->roles[cell] == CELL_PILOT;
    return count;
}

/* The nearest symbol from `from` on, in steps of `step`, with at least that many pilots. */
static int next_with(const mimodet_waveform* layout, int from, int step, int pilots)
{
    while (from >= 0 && from < layout->symbols &&
           pilots_in(layout, (range){from, from + 1}) < pilots)
        from += step;
    return from;
}

/* Grows the sounding from the first of the symbols with the most pilots, towards the nearest
 * that have some, until it has nearly all of the frame's equations. Returns how many. */
static int find_sounding(mimodet_waveform* layout, int equations, pilot_space* spaces)
{
    int pilots = 0;
    for (int symbol = 0; symbol < layout->symbols; symbol++)
        pilots = (int)max(pilots_in(layout, (range){symbol, symbol + 1}), pilots);
    const int dense = (pilots + 2) / 3;
    const int start = next_with(layout, 0, 1, pilots);
    range* span = &layout->sounding;
    *span = (range){start, start + 1};
    int found = equations_in(layout, *span, spaces);
    /* A single carrier has all its equations at once, but they need some averaging. */
    const int enough = (int)min(8 * layout->n_tx, layout->pilot_count);
    int before = next_with(layout, start - 1, -1, dense);
    int after = next_with(layout, start + 1, 1, dense);
    while ((found < 0.9 * equations || pilots < enough) && length_of(*span) < layout->symbols) {
        const bool goes_back =
            span->end == layout->symbols ||
            (before >= 0 && (after == layout->symbols || start - before < after - start));
        const int symbol = goes_back ? --span->first : span->end++;
        found += new_equations(layout, symbol, spaces);
        pilots += pilots_in(layout, (range){symbol, symbol + 1});
        before = symbol == before ? next_with(layout, before - 1, -1, dense) : before;
        after = symbol == after ? next_with(layout, after + 1, 1, dense) : after;
    }
    return found;
}

/* The least delay at which stream `other` passes for stream `tx`, or `tx` for itself: the first
 * high sidelobe of their pilots' ambiguity function. */
static double first_alias(const mimodet_waveform* layout, int tx, int other,
                          const fft_plan* fft)
{
    int carriers = 0;
    for (int k = layout->band.first; k < layout->band.end; k++) {
        sample product = 0;
        float energies[2] = {0, 0};
        for (int symbol = layout->sounding.first; symbol < layout->sounding.end; symbol++) {
            const sample* pilot = known_at(layout, symbol, k);
            product += conjf(pilot[tx]) * pilot[other];
            energies[0] += sample_power(pilot[tx]);
            energies[1] += sample_power(pilot[other]);
        }
        const double norm = sqrt((double)energies[0] * energies[1]);
        fft->in[k - layout->band.first] = norm > 0 ? product / (float)norm : 0;
        carriers += energies[0] > 0;
    }
    fft_run(fft);
    for (int bin = 5 * fft->size / (2 * length_of(layout->band)); bin <= fft->size / 2; bin++)
        if (sample_power(fft->out[bin]) > 0.5 * carriers * carriers)
            return (double)bin / fft->size;
    return 1;
}

/* Cholesky's method on the pilots' Gram matrix: a pivot near 0 is a stream that those before it
 * can mimic, even on a flat channel. */
static bool check_separation(const mimodet_waveform* layout, range carriers)
{
    const int n = layout->n_tx;
    double complex gram[MAX_STREAMS][MAX_STREAMS] = {0};
    bool has_data = length_of(carriers) == length_of(layout->band);
    for (int symbol = 0; symbol < layout->symbols; symbol++) {
        for (int k = carriers.first; k < carriers.end; k++) {
            const sample* pilot = known_at(layout, symbol, k);
            has_data |= role_at(layout, symbol, k) == CELL_DATA;
            for (int i = 0; role_at(layout, symbol, k) == CELL_PILOT && i < n * n; i++)
                gram[i / n][i % n] += (double complex)pilot[i / n] * conjf(pilot[i % n]);
        }
    }
    double energies[MAX_STREAMS];
    for (int tx = 0; tx < n; tx++)
        energies[tx] = creal(gram[tx][tx]);
    for (int tx = 0; has_data && tx < n; tx++) {
        if (energies[tx] == 0)
            return fail("the pilots cannot separate the streams: stream %d has none on "
                        "subcarriers %d to %d",
                        tx, carriers.first, carriers.end - 1);
        if (creal(gram[tx][tx]) < 0.01 * energies[tx])
            return fail("the pilots cannot separate the streams: on subcarriers %d to %d, "
                        "those of stream %d are a multiple of %s. Give each stream its own "
                        "symbols, subcarriers or code",
                        carriers.first, carriers.end - 1, tx,
                        tx == 1 ? "stream 0's" : "an earlier stream's, or a sum of such");
        for (int row = tx + 1; row < n; row++)
            for (int column = tx + 1; column < n; column++)
                gram[row][column] -= gram[row][tx] * gram[tx][column] / creal(gram[tx][tx]);
    }
    return true;
}

/* Cores of about `core`, with `margin` of that to each side. */
static tiling tiles_of(range whole, int core, double margin)
{
    const int length = length_of(whole);
    const int count = (int)((length - 2 * margin * core + core - 1) / core);
    if (count < 2)
        return (tiling){whole, 1, length};
    const double width = ceil((double)length / count) + ceil(2 * margin * core);
    return (tiling){whole, count, (int)min(width, length)};
}

/* A frame with its training at the start stays one tile, since later ones would have too few
 * pilots. */
static void tile_symbols(mimodet_waveform* layout, int equations, pilot_space* spaces)
{
    const range all = {0, layout->symbols};
    for (int core = (int)max(TILE_SYMBOLS, (double)TILE_CELLS / layout->across.width);;
         core *= 2) {
        layout->along = tiles_of(all, core, 0.25);
        bool suffices = true;
        for (int i = 0; suffices && layout->along.count > 1 && i < layout->along.count; i++) {
            const range span = tile_span(&layout->along, i);
            suffices = equations_in(layout, span, spaces) >= 0.8 * equations &&
                       pilots_in(layout, span) >= 16 * layout->n_tx;
        }
        if (suffices)
            return;
    }
}

static void plan_tiles(mimodet_waveform* layout, pilot_space* spaces, const fft_plan* fft)
{
    const int equations = equations_in(layout, (range){0, layout->symbols}, spaces);
    const int sounded = find_sounding(layout, equations, spaces);
    layout->delay_period = (double)sounded / (layout->n_tx * length_of(layout->band));
    for (int i = 0; i < layout->n_tx * layout->n_tx; i++)
        layout->delay_period = min(first_alias(layout, i / layout->n_tx, i % layout->n_tx, fft),
                                   layout->delay_period);
    layout->across =
        tiles_of(layout->band, (int)max(TILE_CARRIERS, 10 / layout->delay_period), 0.15);
    tile_symbols(layout, equations, spaces);
}

bool plan_sounding(mimodet_waveform* layout)
{
    if (!layout->pilot_count)
        return fail("known has no pilots: every cell is 0 or NaN");
    if (!check_separation(layout, layout->band))
        return false;
    pilot_space* spaces = allocate(layout->subcarriers * sizeof *spaces);
    fft_plan* fft = fft_create(power_of_two_from(4 * length_of(layout->band)), false);
    bool is_sound = (spaces && fft) || fail("out of memory");
    if (spaces && fft)
        plan_tiles(layout, spaces, fft);
    volk_free(spaces);
    fft_destroy(fft);
    for (int i = 0; is_sound && i < layout->across.count; i++)
        is_sound = check_separation(layout, tile_span(&layout->across, i));
    return is_sound;
}
