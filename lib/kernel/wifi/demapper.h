/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A frame's data field from carriers to LLRs, through the MIMO detector. */
#pragma once

#include "ofdm/codewords.h"
#include "wifi/data_symbols.h"

enum {
    WIFI_BATCH = 64, /* the most symbols at a time, which stay in the cache */
    WIFI_BATCH_STRIDE = WIFI_BATCH * WIFI_DATA_CARRIERS, /* between the antennas */
    WIFI_CHANNEL_VALUES = WIFI_DATA_CARRIERS * OFDM_MAX_ANTENNAS * WIFI_MAX_STREAMS
};

typedef struct {
    const wifi_mode* mode;
    const mimodet_scheme* scheme;
    const data_symbols* symbols;
    int ordered_for; /* the mode that `places` is for; set it to -1 at first */
    uint16_t places[WIFI_MAX_SYMBOL_BITS]; /* see fill_code_places() */
    int indices[WIFI_DATA_CARRIERS];
    bool moves;                      /* then `h` has a channel for each period */
    sample phases[WIFI_MAX_SYMBOLS]; /* factors on top of the pilots' corrections */
    sample y[OFDM_MAX_ANTENNAS * WIFI_BATCH_STRIDE];
    float llrs[WIFI_BATCH * WIFI_MAX_SYMBOL_BITS];
    sample h[WIFI_MAX_SYMBOLS * WIFI_CHANNEL_VALUES];
} demapper;

/* Holds the training's channel. The caller keeps both while it works on this frame. */
STAGE_API void demapper_start(demapper* state, const mimodet_scheme* scheme,
                              const data_symbols* symbols);

/* The codewords of `count` symbols from `first`; with STBC, both are even. They hold until the
 * next call. */
STAGE_API codeword_grid gather_symbols(demapper* state, int first, int count);

/* The LLRs of such symbols, in the detector's order. They are zeros where it fails. `priors`
 * have that order too, and may be NULL. */
const float* demap(demapper* state, mimodet_detector* detector, int first, int count,
                   const float* priors);
