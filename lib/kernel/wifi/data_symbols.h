/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A frame's data field from samples to carriers: the channel, the FFTs, the pilots, the noise.
 */
#pragma once

#include "ofdm/tracking.h"
#include "wifi/preamble.h"

enum { WIFI_GRID_STRIDE = WIFI_MAX_SYMBOLS * WIFI_CARRIERS }; /* between the antennas */

typedef struct {
    ofdm_numerology ofdm;
    const ofdm_channel* channel;
    noise_model noise;
    const pilot_tracker* tracker; /* has the corrections that the grid still needs */
    const sample* grid;           /* (symbols, carriers) for each antenna */
} data_symbols;

typedef struct symbol_reader symbol_reader;

symbol_reader* symbol_reader_create(int n_rx, const lent_fft* fft);
void symbol_reader_destroy(symbol_reader* reader);

/* How far the window must reach. */
int64_t end_of_frame(const wifi_header* header);

/* The result holds until the next call, and while the caller keeps `header`. */
const data_symbols* read_data_symbols(symbol_reader* reader, const sample_window* window,
                                      const wifi_header* header);
