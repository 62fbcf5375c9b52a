/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The phase noise of the oscillators, against the channel so far. First comes what all streams
 * have in common, which all cells show, and then each stream's own, given the others'. */
#pragma once

#include "waveform/grid.h"
#include "waveform/phase_smoother.h"

typedef struct {
    frame_grid* grid;
    /* The least-squares equations for each symbol's phases, which are small enough to be
     * linear.
     */
    float* grams;   /* (symbols, n_tx, n_tx) */
    float* matched; /* (symbols, n_tx) */
    float* phases;  /* (symbols, n_tx) */
    measured_phase* measured;
    float *smoothed, *room;
    sample* turns;
} phase_tracker;

void phase_tracker_allocate(phase_tracker* tracker, frame_grid* grid, arena* memory);

/* Adds what it finds to the grid's wander, and turns the grid's channel by that. Returns the
 * mean square of those phases. */
double remove_phase_noise(phase_tracker* tracker);
