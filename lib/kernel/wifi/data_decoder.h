/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A frame's data field from carriers to octets: detection, the bits' order, Viterbi,
 * descrambling.
 */
#pragma once

#include "wifi/data_symbols.h"
#include "wifi/psdu.h"
#include "wifi/schemes.h"

typedef struct data_decoder data_decoder;

/* volk_free() releases it. */
data_decoder* data_decoder_create(void);

/* The PSDU holds until the next call. */
wifi_octets decode_data(data_decoder* decoder, const wifi_mode* mode,
                        const data_symbols* symbols, mimodet_detector* detector,
                        double llr_clip);

/* Of the frame just decoded. Writes the equalised points of up to `count` symbols, an even
 * number, and returns how many. It also writes the channel in dB over its mean, (n_rx, n_tx,
 * data carriers). */
size_t display_data(data_decoder* decoder, const wifi_mode* mode, const data_symbols* symbols,
                    mimodet_detector* equaliser, int count, sample* points, float* channel_db);
