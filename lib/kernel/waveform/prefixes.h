/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The correlation of a frame's cyclic prefixes with the samples that they repeat, as in van de
 * Beek's estimator. Its magnitude peaks at the frame's position, and its angle is the turn that
 * the frequency offset gives in an FFT's length. */
#pragma once

#include "ofdm/sample_window.h"
#include "waveform/layout.h"

typedef struct {
    double complex sum;
    double scatter; /* the |sum|^2 that chance would give */
} prefix_correlation;

/* `dc`, each antenna's offset, may be NULL. */
prefix_correlation correlate_prefixes(const mimodet_waveform* layout,
                                      const sample_window* window, int64_t position,
                                      const sample* dc);
