/* SPDX-License-Identifier: GPL-3.0-or-later */
/* An oscillator's phase noise, as a random walk plus a jitter that is new in each symbol, seen
 * through noise. Their variances are the likeliest of a few, and a Rauch-Tung-Striebel smoother
 * gives the phases. */
#pragma once

#include <stdbool.h>

typedef struct {
    float phase;
    float weight; /* 1 / its variance; 0 where the symbol has no measurement */
} measured_phase;

/* Writes `count` phases, and needs as much `room`. Returns false, with nothing written, if the
 * measurements show no more than their noise. */
bool smooth_phases(const measured_phase* measured, int count, float* room, float* phases);
