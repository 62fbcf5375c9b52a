/* SPDX-License-Identifier: GPL-3.0-or-later */
/* OFDM modulation of a layout. */
#pragma once

#include "waveform/layout.h"

/* Writes `frames` frames for each antenna in turn. In each, the first `count` data cells get
 * `x`, (frames, count, n_tx), and the others nothing. False if memory is short. */
bool modulate_frames(const mimodet_waveform* layout, const sample* x, size_t frames, int count,
                     sample* out);
