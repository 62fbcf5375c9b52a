/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A frequency offset of whole subcarriers, taken out after the FFT. */
#pragma once

#include "common/samples.h"

/* Moves `symbols` vectors down by `offset` subcarriers, and takes out the phase that each
 * cyclic prefix adds. The first is `age` symbols after the one that gave the channel estimate.
 */
STAGE_API void remove_carrier_offset(const sample* in, size_t symbols, int fft_len, int cp_len,
                                     int offset, uint64_t age, sample* out);
