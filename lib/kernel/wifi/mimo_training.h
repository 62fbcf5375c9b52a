/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The channel of each space-time stream, from the HT-LTFs or VHT-LTFs. */
#pragma once

#include "wifi/preamble.h"

/* `ltfs` is (wifi_ltfs(), WIFI_CARRIERS) for each antenna, `stride` samples apart. Their FFTs
 * start `delay` samples before the paths. `basis` is smoothing_basis()'s. */
void estimate_mimo_channel(const ofdm_numerology* ofdm, const wifi_header* header,
                           const sample* basis, const sample* ltfs, size_t stride, double delay,
                           ofdm_channel* channel);
