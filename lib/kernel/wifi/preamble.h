/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The part that all formats share: synchronisation, the L-LTF, and the signal fields. */
#pragma once

#include "ofdm/channel_estimator.h"
#include "ofdm/demodulator.h"
#include "wifi/signal_fields.h"

typedef struct {
    ofdm_offsets offsets;
    ofdm_channel legacy; /* from the L-LTF */
    wifi_mode mode;
} wifi_header;

static const ofdm_preamble wifi_stf = {16, WIFI_STF};

typedef struct preamble_reader preamble_reader;

preamble_reader* preamble_reader_create(int n_rx, const fft_plan* fft);
void preamble_reader_destroy(preamble_reader* reader);

/* How far the window must reach past the burst detector's position. */
enum { PREAMBLE_LOOKAHEAD = (WIFI_L_SIG + WIFI_SIGNAL_SYMBOLS + 1) * WIFI_SYMBOL };

/* False if no L-LTF follows the burst. */
bool read_preamble(preamble_reader* reader, const sample_window* window, int64_t stf_end,
                   wifi_header* header, wifi_verdict* verdict);

/* Samples from the start of an FFT to the middle of the L-LTF's paths. */
double legacy_delay(const wifi_header* header);

/* Signal over noise on a used carrier, on the antennas' average. */
double legacy_snr(const wifi_header* header);
