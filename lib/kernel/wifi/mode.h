/* SPDX-License-Identifier: GPL-3.0-or-later */
/* How a frame is sent, and the sizes that follow. This folder is after IEEE Std 802.11, clauses
 * 17 (legacy), 19 (HT) and 21 (VHT), at 20 MHz. */
#pragma once

#include "ofdm/numerology.h"

enum {
    WIFI_FFT = 64,
    WIFI_SYMBOL = 80, /* samples, with the long guard interval */
    WIFI_SHORT_SYMBOL = 72,
    WIFI_STF = 160,
    WIFI_PILOTS = 4,
    WIFI_LEGACY_CARRIERS = 52,
    WIFI_CARRIERS = 56,
    WIFI_DATA_CARRIERS = WIFI_CARRIERS - WIFI_PILOTS,
    WIFI_MAX_STREAMS = 4,
    WIFI_MODULATIONS = 5, /* BPSK, QPSK, 16-, 64- and 256-QAM */
    WIFI_SERVICE_BITS = 16,
    /* After the L-SIG, by its largest length. */
    WIFI_MAX_SAMPLES = 1366 * WIFI_SYMBOL,
    WIFI_MAX_SYMBOLS = WIFI_MAX_SAMPLES / WIFI_SHORT_SYMBOL + 1,
    WIFI_MAX_SYMBOL_BITS = WIFI_DATA_CARRIERS * WIFI_MAX_STREAMS * 8
};

/* Symbols count from the first half of the L-LTF. */
enum { WIFI_L_SIG = 2, WIFI_FIRST_LTF = 6 };

typedef enum { WIFI_LEGACY, WIFI_HT, WIFI_VHT } wifi_format;

typedef struct {
    wifi_format format;
    int mcs; /* for legacy frames, 0 to 7 are 6 to 54 Mb/s */
    int streams, extension_ltfs;
    bool stbc, short_gi, aggregated, ldpc;
    size_t ldpc_payload; /* N_pld: the bits that LDPC codewords carry */
    int symbols;         /* of the data field */
    size_t length;       /* of the PSDU, in bytes */
} wifi_mode;

/* The code's rate is `inputs` over `inputs` + 1. */
typedef struct {
    int modulation, inputs;
} wifi_coding;

STAGE_API wifi_coding wifi_coding_of(const wifi_mode* mode);

/* N_DBPS */
STAGE_API int wifi_data_bits_per_symbol(const wifi_mode* mode);

static inline int wifi_bits_of_modulation(int modulation)
{
    return modulation ? 2 * modulation : 1;
}

static inline int wifi_carriers(const wifi_mode* mode)
{
    return mode->format == WIFI_LEGACY ? WIFI_LEGACY_CARRIERS : WIFI_CARRIERS;
}

/* N_CBPS */
static inline int wifi_coded_bits_per_symbol(const wifi_mode* mode)
{
    return (wifi_carriers(mode) - WIFI_PILOTS) * mode->streams *
           wifi_bits_of_modulation(wifi_coding_of(mode).modulation);
}

static inline int wifi_space_time_streams(const wifi_mode* mode)
{
    return mode->stbc ? 2 : mode->streams;
}

/* The symbols of one space-time codeword. */
static inline int wifi_slots(const wifi_mode* mode)
{
    return mode->stbc ? 2 : 1;
}

static inline int wifi_ltfs(const wifi_mode* mode)
{
    return wifi_space_time_streams(mode) == 3 ? 4 : wifi_space_time_streams(mode);
}

static inline int wifi_symbol_len(const wifi_mode* mode)
{
    return mode->short_gi ? WIFI_SHORT_SYMBOL : WIFI_SYMBOL;
}

/* The symbols before the data field. VHT has its SIG-B there, which one user does not need. */
static inline int wifi_first_data_symbol(const wifi_mode* mode)
{
    if (mode->format == WIFI_LEGACY)
        return WIFI_L_SIG + 1;
    return WIFI_FIRST_LTF + wifi_ltfs(mode) + mode->extension_ltfs + (mode->format == WIFI_VHT);
}

/* From the L-LTF's start to the frame's end. */
static inline int wifi_samples(const wifi_mode* mode)
{
    return wifi_first_data_symbol(mode) * WIFI_SYMBOL + mode->symbols * wifi_symbol_len(mode);
}
