/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "wifi/data_decoder.h"

#include "coding/viterbi.h"
#include "common/arithmetic.h"
#include "common/memory.h"
#include "ofdm/frame_noise.h"
#include "wifi/ldpc_field.h"

enum { MAX_BITS = WIFI_MAX_SYMBOLS * WIFI_MAX_SYMBOL_BITS * 5 / 6 };

struct data_decoder {
    demapper symbols;
    ldpc_field* ldpc;
    int8_t received[WIFI_BATCH * WIFI_MAX_SYMBOL_BITS], soft[2 * MAX_BITS];
    uint8_t scrambled[MAX_BITS / 8 + 1], octets[MAX_BITS / 8 + 1];
};

data_decoder* data_decoder_create(void)
{
    data_decoder* decoder = allocate(sizeof *decoder);
    if (!decoder)
        return NULL;
    decoder->symbols.ordered_for = -1;
    decoder->ldpc = ldpc_field_create();
    if (decoder->ldpc)
        return decoder;
    volk_free(decoder);
    return NULL;
}

void data_decoder_destroy(data_decoder* decoder)
{
    ldpc_field_destroy(decoder ? decoder->ldpc : NULL);
    volk_free(decoder);
}

static void place_bits(const uint16_t* restrict places, const int8_t* restrict received,
                       int count, int8_t* restrict soft)
{
    for (int i = 0; i < count; i++)
        soft[places[i]] = received[i];
}

/* VHT has its tail after the padding, and the others before. */
static size_t bits_before_tail(const wifi_mode* mode)
{
    if (mode->format == WIFI_VHT)
        return (size_t)mode->symbols * wifi_data_bits_per_symbol(mode) - VITERBI_TAIL_BITS;
    return WIFI_SERVICE_BITS + 8 * mode->length;
}

static void decode_convolutional_field(data_decoder* decoder, mimodet_detector* detector,
                                       double llr_clip)
{
    const wifi_mode* mode = decoder->symbols.mode;
    const int coded_bits = wifi_coded_bits_per_symbol(mode);
    const int data_bits = wifi_data_bits_per_symbol(mode);
    const int slots = wifi_slots(mode);
    /* What is punctured stays an erasure. */
    memset(decoder->soft, 0, (size_t)2 * mode->symbols * data_bits);
    for (int first = 0; first < mode->symbols; first += WIFI_BATCH) {
        const int count = (int)min_size(WIFI_BATCH, mode->symbols - first);
        llrs_to_soft_bits(demap(&decoder->symbols, detector, first, count, NULL),
                          (size_t)count * coded_bits, llr_clip, decoder->received);
        for (int symbol = 0; symbol < count; symbol += slots)
            place_bits(decoder->symbols.places, decoder->received + symbol * coded_bits,
                       slots * coded_bits, decoder->soft + 2 * (first + symbol) * data_bits);
    }
    viterbi_decode(decoder->soft, bits_before_tail(mode), decoder->scrambled);
}

wifi_octets decode_data(data_decoder* decoder, const wifi_mode* mode,
                        const data_symbols* symbols, mimodet_detector* detector,
                        double llr_clip, int passes)
{
    demapper_start(&decoder->symbols, mode, symbols);
    apply_noise_model(detector, &symbols->noise, 1);
    if (mode->ldpc)
        decode_ldpc_field(decoder->ldpc, &decoder->symbols, detector, passes,
                          decoder->scrambled);
    else
        decode_convolutional_field(decoder, detector, llr_clip);
    descramble(decoder->scrambled, WIFI_SERVICE_BITS / 8 + mode->length, decoder->octets);
    return (wifi_octets){decoder->octets + WIFI_SERVICE_BITS / 8, mode->length};
}

demapper* demapper_of(data_decoder* decoder)
{
    return &decoder->symbols;
}

/* Before puncturing. The padding after a tail is the scrambler's own sequence. */
static void encode_convolutional_field(const data_decoder* decoder, uint8_t* coded)
{
    const wifi_mode* mode = decoder->symbols.mode;
    const size_t tail = bits_before_tail(mode);
    unsigned history = 0;
    unsigned scrambler = 0;
    for (size_t i = 0; i < (size_t)mode->symbols * wifi_data_bits_per_symbol(mode); i++) {
        const unsigned decoded = i < tail ? decoder->scrambled[i / 8] >> (7 - i % 8) & 1 : 0;
        scrambler = scrambler << 1 | (i < 7 ? decoded : (scrambler >> 6 ^ scrambler >> 3) & 1);
        history = history << 1 | (i < tail + VITERBI_TAIL_BITS ? decoded : scrambler & 1);
        *coded++ = (uint8_t)__builtin_parity(history & 0155);
        *coded++ = (uint8_t)__builtin_parity(history & 0117);
    }
}

void write_sent_labels(data_decoder* decoder, uint8_t* labels)
{
    const wifi_mode* mode = decoder->symbols.mode;
    const int bits = wifi_bits_of_modulation(wifi_coding_of(mode).modulation);
    const int slots = wifi_slots(mode), sent = slots * wifi_coded_bits_per_symbol(mode);
    const int stride = mode->ldpc ? sent : 2 * slots * wifi_data_bits_per_symbol(mode);
    uint8_t* coded = (uint8_t*)decoder->soft;
    if (mode->ldpc)
        encode_ldpc_field(decoder->ldpc, coded);
    else
        encode_convolutional_field(decoder, coded);
    for (int symbol = 0; symbol < mode->symbols; symbol += slots, coded += stride)
        for (int i = 0; i < sent; labels++) {
            *labels = 0;
            for (const int end = i + bits; i < end; i++)
                *labels = (uint8_t)(*labels << 1 | coded[decoder->symbols.places[i]]);
        }
}
