/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The model that `lord` roots its trees in. On a grid, priors enter it as a Gaussian on each
 * stream, so that the slicing follows them. */
#pragma once

#include "precise/gaussian_model.h"

typedef struct {
    gaussian_model gaussian;
    double plain_regularisers[MAX_DIMS]; /* with no priors */
} lord_model;

void lord_model_build(precise_state* current, lord_model* model);

/* A prior LLR as `lord` takes it; 0 if the codeword has none. */
double lord_prior(const precise_state* current, int bit);
