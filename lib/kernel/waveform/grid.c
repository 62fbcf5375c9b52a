/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "waveform/grid.h"

#include "common/arithmetic.h"
#include "common/clones.h"
#include "waveform/vectors.h"

void grid_allocate(frame_grid* grid, const mimodet_waveform* layout, int n_rx, arena* memory)
{
    const size_t cells = cell_count(layout);
    const int n_tx = layout->n_tx;
    *grid = (frame_grid){.layout = layout, .n_rx = n_rx};
    ARENA_FILL(memory, grid->h, cells * n_rx * n_tx);
    ARENA_FILL(memory, grid->sent, cells * n_tx);
    ARENA_FILL(memory, grid->is_used, cells);
    ARENA_FILL(memory, grid->used, cells + 1);
    ARENA_FILL(memory, grid->symbol_starts, layout->symbols + 1);
    ARENA_FILL(memory, grid->wander, layout->symbols * n_tx);
    ARENA_FILL(memory, grid->turns, layout->symbols * n_tx);
    ARENA_FILL(memory, grid->ramps, cells);
    if (grid->sent)
        memcpy(grid->sent, layout->known, cells * n_tx * sizeof(sample));
}

bool cell_is_finite(const frame_grid* grid, int cell)
{
    const float* parts = (const float*)(grid->y + (size_t)cell * grid->n_rx);
    bool is_finite = true;
    for (int i = 0; i < 2 * grid->n_rx; i++)
        is_finite &= fabsf(parts[i]) < 1e15F;
    return is_finite;
}

void list_used_cells(frame_grid* grid)
{
    const int symbols = grid->layout->symbols, width = grid->layout->subcarriers;
    const bool* restrict is_used = grid->is_used;
    int32_t* restrict used = grid->used;
    for (int symbol = 0, cell = 0, count = 0; symbol < symbols; symbol++) {
        for (const int end = cell + width; cell < end; cell++) {
            used[count] = cell;
            count += is_used[cell];
        }
        grid->symbol_starts[symbol + 1] = count;
    }
}

void grid_load(frame_grid* grid, const sample* y)
{
    const mimodet_waveform* layout = grid->layout;
    double energies[MIMODET_MAX_RX] = {0};
    double total = 1e-30;
    int count = 0;
    grid->y = y;
    memset(grid->is_used, 0, cell_count(layout) * sizeof *grid->is_used);
    for (int i = 0; i < layout->pilot_count; i++) {
        const int cell = layout->pilots[i];
        if (!cell_is_finite(grid, cell))
            continue;
        grid->is_used[cell] = true;
        count++;
        for (int rx = 0; rx < grid->n_rx; rx++)
            energies[rx] += power(y[(size_t)cell * grid->n_rx + rx]);
    }
    for (int rx = 0; rx < grid->n_rx; rx++)
        total += energies[rx] / grid->n_rx;
    grid->level = (float)sqrt(max(count, 1) / total);
    for (int rx = 0; rx < grid->n_rx; rx++) {
        grid->powers[rx] = (float)max(energies[rx] / total, 1e-12);
        grid->noise[rx] = 1e-3F;
    }
    memset(grid->frequencies, 0, sizeof grid->frequencies);
    memset(grid->wander, 0, layout->symbols * layout->n_tx * sizeof *grid->wander);
    grid->drift = 0;
    list_used_cells(grid);
}

ALSO_FOR_FMA void refresh_turns(frame_grid* grid)
{
    const mimodet_waveform* layout = grid->layout;
    const int n_tx = layout->n_tx, width = length_of(layout->band);
    for (int symbol = 0; symbol < layout->symbols; symbol++) {
        const double time = layout->times[symbol];
        for (int i = symbol * n_tx, tx = 0; tx < n_tx; tx++, i++)
            grid->turns[i] = quick_phasor(grid->frequencies[tx] * time + grid->wander[i]);
        fill_ramp(-grid->drift * time * (width - 1) / 2, grid->drift * time, width,
                  grid->ramps + (size_t)symbol * layout->subcarriers + layout->band.first);
    }
}
