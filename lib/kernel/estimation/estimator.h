/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The channel of each training sequence, and the noise over the last few hundred pilots. */
#pragma once

#include "estimation/noise_model.h"
#include "estimation/training.h"

typedef struct estimator estimator;

/* The caller keeps `known`. NULL if memory is short. */
STAGE_API estimator* estimator_create(const training* known);
STAGE_API void estimator_destroy(estimator* state);

/* Forgets the pilots so far, so that the next sequence brings a report. */
STAGE_API void estimator_restart(estimator* state);

typedef struct {
    noise_model noise;
    double channel_gain; /* mean |h|^2 of the estimates */
    double csi_error;    /* the variance that the antennas' noise gives them, over that gain */
} estimator_report;

/* y (n_rx, slots, subcarriers) -> h (subcarriers, n_rx, n_tx). Returns the report if this
 * sequence renewed it, or else NULL. Bad samples spoil their own channel, never the report. */
STAGE_API const estimator_report* estimator_run(estimator* state, const sample* y, sample* h);
