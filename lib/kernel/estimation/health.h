/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Figures that show why a link fails, for any receiver. None is in dB. */
#pragma once

#include "common/samples.h"
#include <mimodet/detector.h>

/* The most transmit antennas. */
enum { MAX_HEALTH_TX = 8 };

typedef struct {
    const mimodet_scheme* scheme;
    const sample* h; /* (count, n_rx, n_tx) */
    size_t count;
    const double* noise_cov; /* complex (n_rx, n_rx) */
    double tx_evm;
} seen_channel;

/* Each path's mean |h|^2, (n_rx, n_tx). */
STAGE_API void measure_gains(const seen_channel* channel, float* gains);

/* These are geometric means over a few of the matrices. `equaliser` is the scheme's MMSE
 * detector, and `sinrs` has one for each symbol of a codeword. */
STAGE_API float measure_condition(const seen_channel* channel);
STAGE_API void measure_sinrs(const seen_channel* channel, mimodet_detector* equaliser,
                             float* sinrs);

/* The share of its power by which a channel has changed, beyond each stream's phase. */
STAGE_API float measure_change(const seen_channel* before, const sample* after);

/* The mean power, without DC. */
STAGE_API float measure_level(const sample* samples, size_t count);

/* Whether I and Q, or the magnitudes, pile up at their largest value. */
STAGE_API bool shows_clipping(const sample* samples, size_t count);

/* The largest squared correlation coefficient between two antennas, of a complex (n_rx, n_rx)
 * covariance or of (count) samples on each. Noise has none, and one interferer has much. */
STAGE_API float coherence_of_covariance(const double* covariance, int n_rx);
STAGE_API float coherence_of_samples(const sample* const* antennas, int n_rx, size_t count);
