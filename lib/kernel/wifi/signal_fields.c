/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "wifi/signal_fields.h"

#include "coding/viterbi.h"
#include "wifi/ldpc_framing.h"
#include "wifi/psdu.h"
#include <math.h>

enum { BITS = WIFI_SIGNAL_BITS };

/* Noise has a codeword that matches 0.8 of it, and a field that can be decoded 0.95 or more. */
static const float min_match = 0.87F;

static bool is_turned(const sample* symbol)
{
    float excess = 0;
    for (int i = 0; i < BITS; i++)
        excess += fabsf(cimagf(symbol[i])) - fabsf(crealf(symbol[i]));
    return excess > 0;
}

static void deinterleave_symbol(const sample* symbol, bool turned, float* llrs)
{
    for (int k = 0; k < BITS; k++) {
        const sample value = symbol[3 * (k % 16) + k / 16];
        llrs[k] = turned ? cimagf(value) : crealf(value);
    }
}

/* The first bit is the lowest. */
static uint64_t decode_field(const float* llrs, int symbols)
{
    const int count = symbols * BITS / 2 - VITERBI_TAIL_BITS;
    int8_t soft[2 * BITS];
    uint8_t bytes[BITS / 8];
    uint64_t bits = 0;
    llrs_to_soft_bits(llrs, symbols * BITS, INFINITY, soft);
    viterbi_decode(soft, count, bytes);
    for (int i = 0; i < count; i++)
        bits |= (uint64_t)(bytes[i / 8] >> (7 - i % 8) & 1) << i;
    return bits;
}

/* The L-SIG has only a parity bit, so its codeword must also match what arrived. */
static bool matches(uint64_t bits, const float* llrs)
{
    float correlation = 0;
    float size = 0;
    for (int k = 0; k < BITS; k++) {
        const uint64_t history = bits << VITERBI_TAIL_BITS >> k / 2;
        correlation += __builtin_parityll(history & (k % 2 ? 0171 : 0133)) ? llrs[k] : -llrs[k];
        size += fabsf(llrs[k]);
    }
    return correlation > min_match * size;
}

static int field_of(uint64_t bits, int first, int count)
{
    return (int)(bits >> first & ((1U << count) - 1));
}

/* HT-SIG and VHT-SIG-A have the same code and CRC. */
static bool decode_two_symbols(const sample* symbols, bool first_is_turned, uint64_t* bits)
{
    float llrs[2 * BITS];
    deinterleave_symbol(symbols, first_is_turned, llrs);
    deinterleave_symbol(symbols + BITS, true, llrs + BITS);
    *bits = decode_field(llrs, 2);
    return wifi_crc8(*bits, 34) == (unsigned)field_of(*bits, 34, 8);
}

static int symbols_for_length(const wifi_mode* mode)
{
    const int slots = wifi_slots(mode);
    const int bits = slots * wifi_data_bits_per_symbol(mode);
    return slots *
           (int)((WIFI_SERVICE_BITS + 8 * mode->length + VITERBI_TAIL_BITS + bits - 1) / bits);
}

static wifi_verdict judge_streams(const wifi_mode* mode, int n_rx)
{
    if (mode->stbc && mode->streams > 1)
        return WIFI_STBC_OF_SEVERAL_STREAMS;
    return mode->streams > n_rx ? WIFI_TOO_MANY_STREAMS : WIFI_DECODABLE;
}

/* `span` is the frame's samples as its L-SIG gives them. */
static wifi_verdict read_ht_sig(uint64_t bits, int span, int n_rx, wifi_mode* mode)
{
    const int extension_streams = field_of(bits, 32, 2);
    *mode = (wifi_mode){.format = WIFI_HT,
                        .mcs = field_of(bits, 0, 7),
                        .streams = field_of(bits, 0, 7) / 8 + 1,
                        .length = field_of(bits, 8, 16),
                        .aggregated = field_of(bits, 27, 1),
                        .stbc = field_of(bits, 28, 2),
                        .ldpc = field_of(bits, 30, 1),
                        .short_gi = field_of(bits, 31, 1),
                        .extension_ltfs = extension_streams == 3 ? 4 : extension_streams};
    if (field_of(bits, 7, 1))
        return WIFI_WIDER_CHANNEL;
    if (!mode->length)
        return WIFI_NO_DATA;
    if (mode->mcs > 31)
        return WIFI_OTHER_MCS;
    const wifi_verdict verdict = judge_streams(mode, n_rx);
    mode->ldpc_payload = WIFI_SERVICE_BITS + 8 * mode->length;
    mode->symbols = mode->ldpc ? ldpc_framing_of(mode).symbols : symbols_for_length(mode);
    return !verdict && wifi_samples(mode) > span ? WIFI_BAD_SIGNAL_FIELD : verdict;
}

static wifi_verdict read_vht_sig_a(uint64_t bits, int span, int n_rx, wifi_mode* mode)
{
    const int group = field_of(bits, 4, 6);
    const bool stbc = field_of(bits, 3, 1);
    const int space_time_streams = field_of(bits, 10, 3) + 1;
    *mode = (wifi_mode){.format = WIFI_VHT,
                        .mcs = field_of(bits, 28, 4),
                        .streams = stbc ? space_time_streams / 2 : space_time_streams,
                        .aggregated = true,
                        .stbc = stbc,
                        .ldpc = field_of(bits, 26, 1),
                        .short_gi = field_of(bits, 24, 1)};
    if (field_of(bits, 0, 2))
        return WIFI_WIDER_CHANNEL;
    if (group != 0 && group != 63)
        return WIFI_MULTI_USER;
    if (stbc && space_time_streams % 2)
        return WIFI_BAD_SIGNAL_FIELD;
    const wifi_verdict verdict = judge_streams(mode, n_rx);
    if (verdict)
        return verdict;
    /* The L-SIG rounds up to long symbols, so a bit says when that adds a short one. */
    mode->symbols = (span - wifi_samples(mode)) / wifi_symbol_len(mode) -
                    (mode->short_gi && field_of(bits, 25, 1));
    if (mode->symbols <= 0)
        return WIFI_NO_DATA;
    /* At 20 MHz, MCS 9 fills its symbols only with three streams. */
    if (mode->mcs > 9 || (mode->mcs == 9 && mode->streams != 3))
        return WIFI_OTHER_MCS;
    const int extra_symbols = mode->ldpc && field_of(bits, 27, 1) ? wifi_slots(mode) : 0;
    if (mode->symbols % wifi_slots(mode) || mode->symbols <= extra_symbols)
        return WIFI_BAD_SIGNAL_FIELD;
    const int payload = (mode->symbols - extra_symbols) * wifi_data_bits_per_symbol(mode);
    mode->ldpc_payload = payload;
    mode->length = (payload - WIFI_SERVICE_BITS - (mode->ldpc ? 0 : VITERBI_TAIL_BITS)) / 8;
    return WIFI_DECODABLE;
}

static bool read_l_sig(uint64_t bits, wifi_mode* mode)
{
    static const int mcs_by_rate[] = {6, 4, 2, 0, 7, 5, 3, 1};
    *mode = (wifi_mode){.format = WIFI_LEGACY,
                        .mcs = mcs_by_rate[field_of(bits, 0, 3)],
                        .streams = 1,
                        .length = field_of(bits, 5, 12)};
    mode->symbols = symbols_for_length(mode);
    return field_of(bits, 3, 2) == 1 && mode->length && !__builtin_parityll(bits);
}

wifi_verdict read_signal_fields(const sample* values, int n_rx, wifi_mode* mode)
{
    float llrs[BITS];
    uint64_t bits;
    if (is_turned(values))
        return decode_two_symbols(values, true, &bits) ? WIFI_GREENFIELD
                                                       : WIFI_BAD_SIGNAL_FIELD;
    deinterleave_symbol(values, false, llrs);
    const uint64_t l_sig = decode_field(llrs, 1);
    if (!matches(l_sig, llrs) || !read_l_sig(l_sig, mode))
        return WIFI_BAD_SIGNAL_FIELD;
    /* All later formats pose as 6 Mb/s. */
    if (mode->mcs != 0)
        return WIFI_DECODABLE;
    const bool is_ht = is_turned(values + BITS);
    if (is_ht || is_turned(values + 2 * BITS)) {
        if (!decode_two_symbols(values + BITS, is_ht, &bits))
            return WIFI_BAD_SIGNAL_FIELD;
        return (is_ht ? read_ht_sig : read_vht_sig_a)(bits, wifi_samples(mode), n_rx, mode);
    }
    /* From 802.11ax on, the L-SIG comes twice. */
    deinterleave_symbol(values + BITS, false, llrs);
    return decode_field(llrs, 1) == l_sig && matches(l_sig, llrs) ? WIFI_LATER_FORMAT
                                                                  : WIFI_DECODABLE;
}
