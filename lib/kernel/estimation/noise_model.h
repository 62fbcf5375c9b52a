/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The noise of a real link, as the covariance C = distortion H H' + diag(noise). */
#pragma once

#include "common/samples.h"
#include <mimodet/common.h>

typedef struct {
    int n_tx, n_rx;
    double distortion; /* tx_evm^2 Es */
    double noise[MIMODET_MAX_RX];
} noise_model;

/* The double complex values that fitting a model works in. */
#define NOISE_ROOM(n_tx, n_rx)                                                                 \
    (((size_t)(n_rx) + (size_t)(n_tx)) * (n_tx) + (size_t)(n_rx) * (n_rx))

/* At most 1, as the detector requires. */
STAGE_API double noise_model_evm(const noise_model* model, double symbol_energy);
