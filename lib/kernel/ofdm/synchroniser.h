/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Frequency and timing synchronisation, from the burst detector's rough position.
 *
 * The CFO is the phase of the preamble's autocorrelation over its lag, as in Schmidl-Cox:
 * arg(sum of r[n + lag] r*[n]) / lag. The timing comes from the power-delay profile, which is
 * the cross-correlation with the training: the FFT starts where the cyclic prefix covers most
 * of it. */
#pragma once

#include "estimation/training.h"
#include "ofdm/fft.h"
#include "ofdm/offsets.h"
#include "ofdm/sample_window.h"

typedef struct synchroniser synchroniser;

/* `known` is the training that follows the preamble, with a slot for each symbol. */
STAGE_API synchroniser* synchroniser_create(const ofdm_numerology* ofdm,
                                            const ofdm_preamble* preamble,
                                            const training* known, const fft_plan* fft);

/* How far the window must reach past `preamble_end`. It must also reach back from there by
 * twice the preamble's length. */
STAGE_API int synchroniser_lookahead(const synchroniser* sync);

/* False if no training follows. */
STAGE_API bool synchronise(const synchroniser* sync, const sample_window* window,
                           int64_t preamble_end, ofdm_offsets* found);
