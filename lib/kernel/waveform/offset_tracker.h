/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Each stream's frequency, and the clock's drift, against the sounding's channel. The tracker
 * goes outwards from the sounding, measures each symbol's phases and their slope over the band,
 * and fits straight lines to them. The lines so far predict each symbol, so no phase wraps.
 * Gauss-Newton steps then fit all frequencies together, with gains of magnitude 1, which tells
 * streams apart even where they share their pilots and their channels are alike. */
#pragma once

#include "waveform/grid.h"

typedef struct {
    frame_grid* grid;
    sample* ramp;
    /* The equations of each symbol that has some, times their weight, and the phases at which
     * they were taken. */
    int count;
    double* times;
    double* phases;  /* (count, n_tx) */
    sample* grams;   /* (count, n_tx, n_tx) */
    sample* matched; /* (count, n_tx) */
    /* The share of the sounding's channel that no phases explain in the frame, beyond the
     * noise. */
    double movement;
} offset_tracker;

void offset_tracker_allocate(offset_tracker* tracker, frame_grid* grid, arena* memory);

/* `h` is (subcarriers, n_rx, n_tx). Returns by how many radians the grid's new offsets change
 * the phases within the sounding. */
double track_offsets(offset_tracker* tracker, const sample* h);
