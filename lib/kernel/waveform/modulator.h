/* SPDX-License-Identifier: GPL-3.0-or-later */
/* OFDM modulation of a layout. */
#pragma once

#include "ofdm/fft.h"
#include "waveform/layout.h"

/* Writes one antenna's frame, `layout->samples` long. The first `count` data cells get `x`,
 * (count, n_tx), and the others nothing. */
void modulate_antenna(const mimodet_waveform* layout, const fft_plan* inverse, int tx,
                      const sample* x, int count, sample* out);
