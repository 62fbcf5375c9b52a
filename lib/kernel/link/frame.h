/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The link's frame, which docs/frame.md describes. */
#pragma once

#include "coding/convolutional.h"
#include "coding/interleaver.h"
#include "ofdm/tracking.h"
#include <mimodet/scheme.h>

enum {
    FRAME_VERSION = 2, /* the latest */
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
    CODE_RATES = 4, /* 1/2, 2/3, 3/4 and 5/6 */
    FRAME_CODECS = 4 * CODE_RATES,
    MAX_CODED_BITS = 8 * (MAX_PAYLOAD_BYTES + 4) + 26 * 648, /* with wifi-1296-1/2 */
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
    bool coded;
    int length; /* of the payload in bytes, without its CRC */
    int sequence;
    /* It counts through the rates of the convolutional code, and then of the LDPC codes of 648,
     * 1296 and 1944 bits. Version 1 has only the first. */
    int codec;
} frame_header;

/* Sets the version to the oldest that can say the rest. An empty payload gets codec 0. */
STAGE_API void choose_frame_version(frame_header* header);

STAGE_API void header_to_bytes(const frame_header* header, uint8_t* bytes);
STAGE_API frame_header header_from_bytes(const uint8_t* bytes);

STAGE_API const char* frame_constellation_name(int modulation);

/* As mimodet_codec_create() takes it. NULL past the last. */
STAGE_API const char* frame_codec_name(size_t codec);

/* The payload's bits with its CRC. */
static inline int frame_data_bits(const frame_header* header)
{
    return 8 * (header->length + 4);
}

/* Its code has the rate inputs / (inputs + 1). */
static inline int frame_code_inputs(const frame_header* header)
{
    return header->codec % CODE_RATES == 3 ? 5 : header->codec % CODE_RATES + 1;
}

static inline double frame_code_rate(const frame_header* header)
{
    return header->coded ? frame_code_inputs(header) / (frame_code_inputs(header) + 1.0) : 1;
}

/* 0 unless it has an LDPC code. */
int frame_ldpc_blocks(const frame_header* header);

/* With zeros after the data, so that they and the tail fill whole periods of puncturing. */
convolutional_code frame_convolutional_code(const frame_header* header);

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
