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

/* Adds to the grid's wander and turns what the sounding's channel shows, (subcarriers, n_rx,
 * n_tx). A fit that came first would spend its terms on that. Fading turns phases too, so it
 * does nothing if the offset tracker's `movement` is greater. */
void presume_phase_noise(phase_tracker* tracker, const sample* sounded, double movement);

/* Adds what it finds to the grid's wander, and turns the grid's channel by that. Returns the
 * mean square of those phases. */
double remove_phase_noise(phase_tracker* tracker);
