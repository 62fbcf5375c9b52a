/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A frame's data field from samples to carriers: the channel, the FFTs, the pilots, the noise.
 */
#pragma once

#include "ofdm/carriers.h"
#include "wifi/preamble.h"

enum { WIFI_GRID_STRIDE = WIFI_MAX_SYMBOLS * WIFI_CARRIERS }; /* between the antennas */

typedef struct {
    int64_t position; /* of the frame's first sample */
    double snr_db, clock_ppm;
    double frequency_offset; /* in cycles a sample */
} wifi_measures;

typedef struct {
    const wifi_mode* mode;
    wifi_measures measures;
    ofdm_numerology ofdm;
    ofdm_pilots pilots;
    const ofdm_channel* channel;
    double delay; /* that was taken out, with the cyclic shifts, to smooth the channel */
    noise_model noise;
    /* Whether the last pilots fit the channel much worse than the first, which then tell the
     * noise better. */
    bool has_moved;
    noise_model early_noise;
    const pilot_tracker* tracker; /* has the corrections that the grid still needs */
    const sample* grid;           /* (symbols, carriers) for each antenna */
} data_symbols;

static inline received_symbol received_symbol_of(const data_symbols* symbols, int number,
                                                 const sample* factors)
{
    const received_symbol symbol = {&symbols->ofdm,
                                    symbols->grid + number * symbols->ofdm.carriers,
                                    WIFI_GRID_STRIDE, factors, NULL};
    return symbol;
}

typedef struct symbol_reader symbol_reader;

STAGE_API symbol_reader* symbol_reader_create(int n_rx, const fft_plan* fft);
STAGE_API void symbol_reader_destroy(symbol_reader* reader);

/* How far the window must reach. */
int64_t end_of_frame(const wifi_header* header);

/* The result holds until the next call, and while the caller keeps `header`. */
STAGE_API const data_symbols* read_data_symbols(symbol_reader* reader,
                                                const sample_window* window,
                                                const wifi_header* header);
