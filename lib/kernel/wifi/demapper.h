/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A frame's data field from carriers to LLRs, through the MIMO detector. */
#pragma once

#include "wifi/data_symbols.h"
#include <mimodet/detector.h>

enum { WIFI_BATCH = 64 }; /* the most symbols at a time, which stay in the cache */

typedef struct {
    const wifi_mode* mode;
    const data_symbols* symbols;
    int ordered_for; /* the mode that `places` is for; set it to -1 at first */
    uint16_t places[WIFI_MAX_SYMBOL_BITS]; /* see fill_code_places() */
    int indices[WIFI_DATA_CARRIERS];
    sample h[WIFI_DATA_CARRIERS * OFDM_MAX_ANTENNAS * WIFI_MAX_STREAMS];
    sample y[OFDM_MAX_ANTENNAS][WIFI_BATCH * WIFI_DATA_CARRIERS];
    float llrs[WIFI_BATCH * WIFI_MAX_SYMBOL_BITS];
} demapper;

/* The caller keeps both while it works on this frame. */
void demapper_start(demapper* state, const wifi_mode* mode, const data_symbols* symbols);

/* Fills `y` with `count` symbols from `first`, each (data carriers). With STBC, both are even.
 */
void gather_symbols(demapper* state, int first, int count);

/* The LLRs of such symbols, in the detector's order. They are zeros where it fails. `priors`
 * have that order too, and may be NULL. */
const float* demap(demapper* state, mimodet_detector* detector, int first, int count,
                   const float* priors);

/* Writes the equalised points of up to `count` symbols, an even number, and returns how many.
 * It also writes the channel in dB over its mean, (n_rx, n_tx, data carriers). */
size_t display_data(demapper* state, mimodet_detector* equaliser, int count, sample* points,
                    float* channel_db);
