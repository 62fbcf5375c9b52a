/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "waveform/gain_equations.h"

#include "common/arithmetic.h"
#include "common/clones.h"
#include "waveform/vectors.h"

void clear_equations(gain_equations* sums, int unknowns)
{
    sums->unknowns = unknowns;
    sums->cells = 0;
    sums->symbols = 0;
    sums->misfit = 0;
    memset(sums->gram, 0, sizeof(sample) * unknowns * unknowns);
    memset(sums->matched, 0, sizeof sums->matched);
}

/* Rows of the least-squares problem, by column, so that the products run over many. */
enum { BATCH = 256 };
typedef struct {
    int count;
    sample columns[MAX_UNKNOWNS + 1][BATCH]; /* the unknowns', and then the errors */
} row_batch;

INLINED void add_batch(gain_equations* sums, row_batch* rows)
{
    const int n = sums->unknowns;
    const sample* errors = rows->columns[n];
    for (int i = 0; i < n; i++) {
        sums->matched[i] += inner_product(errors, rows->columns[i], rows->count);
        for (int j = 0; j <= i; j++)
            sums->gram[i * n + j] +=
                inner_product(rows->columns[j], rows->columns[i], rows->count);
    }
    sums->misfit += crealf(inner_product(errors, errors, rows->count));
    rows->count = 0;
}

INLINED bool add_cells(gain_equations* sums, const frame_grid* grid, int symbol,
                       const sample* h, const sample* turns, const sample* ramp, int n_tx,
                       int n_rx)
{
    const mimodet_waveform* layout = grid->layout;
    const float centre = (float)band_centre(layout), edge = 2 / (float)length_of(layout->band);
    const size_t first = (size_t)symbol * layout->subcarriers;
    float scales[MIMODET_MAX_RX];
    for (int rx = 0; rx < n_rx; rx++)
        scales[rx] = grid->level / sqrtf(grid->noise[rx]);
    row_batch rows;
    rows.count = 0;
    for (const int32_t* at = cells_from(grid, symbol); at < cells_from(grid, symbol + 1);
         at++) {
        const size_t cell = *at, k = cell - first;
        sample x[MAX_STREAMS];
        for (int tx = 0; tx < n_tx; tx++)
            x[tx] = turns ? grid->sent[cell * n_tx + tx] * turns[tx] * ramp[k]
                          : grid->sent[cell * n_tx + tx];
        if (rows.count + n_rx > BATCH)
            add_batch(sums, &rows);
        for (int rx = 0; rx < n_rx; rx++, rows.count++) {
            sample expected = 0;
            for (int tx = 0; tx < n_tx; tx++)
                expected += rows.columns[tx][rows.count] =
                    h[(k * n_rx + rx) * n_tx + tx] * scales[rx] * x[tx];
            rows.columns[n_tx][rows.count] = I * expected * (((float)k - centre) * edge);
            rows.columns[sums->unknowns][rows.count] =
                grid->y[cell * n_rx + rx] * scales[rx] - expected;
        }
        sums->cells++;
        sums->symbols += symbol;
    }
    add_batch(sums, &rows);
    return sums->cells >= 2 && sums->cells * n_rx >= 4 * n_tx;
}

ALSO_FOR_FMA bool add_equations(gain_equations* sums, const frame_grid* grid, int symbol,
                                const sample* h, const sample* turns, const sample* ramp)
{
    return cells_from(grid, symbol) < cells_from(grid, symbol + 1) &&
           WITH_SIZES(grid, add_cells, sums, grid, symbol, h, turns, ramp);
}

float noise_of(const gain_equations* sums, const frame_grid* grid, float explained)
{
    const double freedom = max(sums->cells * grid->n_rx - sums->unknowns, 1);
    return (float)max((sums->misfit - explained) / freedom, 1);
}
