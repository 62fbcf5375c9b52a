/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Version 1 of the link's frame, which docs/frame.md describes. */
#pragma once

#include "coding/interleaver.h"
#include "ofdm/tracking.h"
#include <mimodet/scheme.h>

enum {
    FRAME_VERSION = 1,
    FFT_SIZE = 64,
    CP_LEN = 16,
    SYMBOL_SAMPLES = FFT_SIZE + CP_LEN,
    USED_CARRIERS = 52,
    DATA_CARRIERS = 48,
    PILOT_CARRIERS = 4,
    PREAMBLE_SYMBOLS = 2,
    PREAMBLE_PERIOD = 8,
    MAX_TRAINING_SYMBOLS = 8,
    HEADER_SYMBOLS = 3,
    HEADER_BYTES = 5,
    HEADER_CODED_BITS = 2 * (8 * (HEADER_BYTES + 2) + 6),
    MAX_LINK_ANTENNAS = 4,
    MODULATIONS = 6, /* BPSK, then QPSK to 1024-QAM */
    MAX_PAYLOAD_BYTES = 2048,
    MAX_CODED_BITS = 2 * (8 * (MAX_PAYLOAD_BYTES + 4) + 6),
    MAX_PERIOD_BITS = DATA_CARRIERS * 4 * 10,
    MAX_PAYLOAD_SYMBOLS = MAX_CODED_BITS / DATA_CARRIERS + 2,
    MAX_POSITIONS = MAX_CODED_BITS + MAX_PERIOD_BITS,
    MAX_PILOT_SYMBOLS = HEADER_SYMBOLS + MAX_PAYLOAD_SYMBOLS,
    MAX_FRAME_SYMBOLS =
        PREAMBLE_SYMBOLS + MAX_TRAINING_SYMBOLS + HEADER_SYMBOLS + MAX_PAYLOAD_SYMBOLS + 1
};

/* The RMS of each antenna's samples, which leaves 14 dB for the peaks. */
#define FRAME_AMPLITUDE 0.2

typedef struct {
    int version;
    int space_time_code; /* spatial multiplexing, Alamouti, Golden */
    int modulation;
    bool coded; /* by the convolutional code */
    int length; /* of the payload in bytes, without its CRC */
    int sequence;
} frame_header;

STAGE_API void header_to_bytes(const frame_header* header, uint8_t* bytes);
STAGE_API frame_header header_from_bytes(const uint8_t* bytes);

STAGE_API const char* frame_constellation_name(int modulation);

/* The payload's bits with its CRC, after the convolutional code if there is one. */
STAGE_API size_t frame_coded_bits(const frame_header* header);

/* What both ends know beforehand. */
typedef struct {
    ofdm_numerology ofdm;
    ofdm_preamble preamble;
    training* known;
    ofdm_pilots pilots;
    int data_indices[DATA_CARRIERS];
    int space_time_code;
    mimodet_scheme* schemes[MODULATIONS];
    sample spreading[MAX_LINK_ANTENNAS][MAX_LINK_ANTENNAS]; /* DFT columns */
    sample pilot_values[MAX_PILOT_SYMBOLS * PILOT_CARRIERS * MAX_LINK_ANTENNAS];
} frame_format;

/* NULL if memory is short or the space-time code does not fit the antennas. */
STAGE_API frame_format* frame_format_create(int n_tx, int n_rx, int space_time_code);
STAGE_API void frame_format_destroy(frame_format* format);

/* Whether its version, space-time code and sizes are those of this format. */
STAGE_API bool frame_header_fits(const frame_format* format, const frame_header* header);

/* A period is one codeword on each data carrier. */
STAGE_API size_t frame_period_bits(const frame_format* format, const frame_header* header);
STAGE_API int frame_periods(const frame_format* format, const frame_header* header);
STAGE_API int frame_payload_symbols(const frame_format* format, const frame_header* header);

STAGE_API interleaving header_interleaving(void);
STAGE_API interleaving payload_interleaving(const frame_format* format,
                                            const frame_header* header);

/* The antennas' weights for one stream. They turn with the carrier and the symbol, so that no
 * channel cancels the stream everywhere. Symbols count from the header's first. */
static inline const sample* spreading_at(const frame_format* format, int symbol, int index)
{
    return format->spreading[(symbol + index) % format->ofdm.n_tx];
}
