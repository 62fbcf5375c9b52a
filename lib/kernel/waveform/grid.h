/* SPDX-License-Identifier: GPL-3.0-or-later */
/* One received frame while its channel is estimated. The model of cell (n, k) is
 *
 *     y[rx] = exp(j drift t (k - centre)) sum over tx of exp(j phase[n][tx]) g[rx][tx] x[tx]
 *
 * where t is the symbol's time. The drift is the sampling clock's, the phases are those of the
 * streams' oscillators, and g is what remains of the channel, which is smooth in n and k. */
#pragma once

#include "waveform/layout.h"

typedef struct {
    const mimodet_waveform* layout;
    int n_rx;
    const sample* y; /* (cells, n_rx) */
    sample* h;       /* (cells, n_rx, n_tx), with the turns */
    sample* sent;    /* (cells, n_tx): the pilots, and the decisions so far */
    /* The cells in use, in order: those whose `sent` holds, and whose y is finite. */
    bool* is_used; /* (cells) */
    int32_t* used;
    int32_t* symbol_starts; /* (symbols + 1), in `used` */

    float level;                  /* brings y near 1, so that no square overflows */
    float powers[MIMODET_MAX_RX]; /* of y at the pilots, after that */
    float noise[MIMODET_MAX_RX];  /* likewise */

    double frequencies[MAX_STREAMS]; /* radians a symbol, at the band's centre */
    double drift;                    /* radians a symbol and subcarrier */
    float* wander;                   /* (symbols, n_tx): the phases beyond the frequencies' */
    /* Phasors of those three, which refresh_turns() sets. */
    sample* turns; /* (symbols, n_tx) */
    sample* ramps; /* (cells) */
} frame_grid;

/* Calls an inlined function with `n_tx, n_rx` after its other arguments. For 2 x 2 they are
 * constants, since loops of two spend most of their time on counting. */
#define WITH_SIZES(grid, function, ...)                                                        \
    ((grid)->n_rx == 2 && (grid)->layout->n_tx == 2                                            \
         ? function(__VA_ARGS__, 2, 2)                                                         \
         : function(__VA_ARGS__, (grid)->layout->n_tx, (grid)->n_rx))

void grid_allocate(frame_grid* grid, const mimodet_waveform* layout, int n_rx, arena* memory);

/* Starts on a frame, with only its pilots and no offsets. The caller keeps `y`. */
void grid_load(frame_grid* grid, const sample* y);

/* Makes `used` agree with `is_used`. */
void list_used_cells(frame_grid* grid);

static inline const int32_t* cells_from(const frame_grid* grid, int symbol)
{
    return grid->used + grid->symbol_starts[symbol];
}

bool cell_is_finite(const frame_grid* grid, int cell);

void refresh_turns(frame_grid* grid);
