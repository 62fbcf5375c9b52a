/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The streams' common frequency offset and the clock's drift, before any channel is known. Two
 * like pilots on one subcarrier differ only by the turn between their symbols, so a search
 * finds the two rates that line up all such pairs. */
#pragma once

#include "waveform/grid.h"

enum { MAX_LAGS = 8 };

typedef struct {
    int32_t cell;
    uint8_t lag, part; /* indices: of `lags`, and of the band's parts */
    sample likeness;   /* the later pilot over the earlier one */
} pilot_pair;

typedef struct {
    pilot_pair* pairs;
    int count, lag_count, parts;
    int lags[MAX_LAGS]; /* in symbols */
} pilot_pairs;

void pair_pilots(pilot_pairs* paired, const mimodet_waveform* layout, arena* memory);

/* Sets `frequencies` and `drift`, each only if it stands clear of the noise. */
void find_coarse_offsets(const pilot_pairs* paired, frame_grid* grid);
