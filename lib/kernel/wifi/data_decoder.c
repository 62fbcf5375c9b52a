/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "wifi/data_decoder.h"

#include "coding/viterbi.h"
#include "common/arithmetic.h"
#include "common/memory.h"
#include "wifi/channel_following.h"
#include "wifi/ldpc_field.h"

enum { MAX_ROUNDS = 2 };

struct data_decoder {
    demapper symbols;
    ldpc_field* ldpc;
    channel_tracker* trackers[2]; /* for legacy frames, and for the others */
    int32_t labels[WIFI_MAX_SYMBOLS * WIFI_DATA_CARRIERS * WIFI_MAX_STREAMS];
    int8_t received[WIFI_BATCH * WIFI_MAX_SYMBOL_BITS], soft[2 * WIFI_MAX_DATA_BITS];
    uint8_t scrambled[WIFI_MAX_DATA_BITS / 8 + 1], octets[WIFI_MAX_DATA_BITS / 8 + 1];
};

data_decoder* data_decoder_create(void)
{
    data_decoder* decoder = allocate(sizeof *decoder);
    if (!decoder)
        return NULL;
    decoder->symbols.ordered_for = -1;
    decoder->ldpc = ldpc_field_create();
    for (int i = 0; i < 2; i++)
        decoder->trackers[i] = channel_tracker_create(&(ofdm_numerology){
            WIFI_FFT, WIFI_SYMBOL - WIFI_FFT, i ? WIFI_CARRIERS : WIFI_LEGACY_CARRIERS, 1, 1});
    if (decoder->ldpc && decoder->trackers[0] && decoder->trackers[1])
        return decoder;
    data_decoder_destroy(decoder);
    return NULL;
}

void data_decoder_destroy(data_decoder* decoder)
{
    ldpc_field_destroy(decoder->ldpc);
    volk_free(decoder->trackers[0]);
    volk_free(decoder->trackers[1]);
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

wifi_octets decode_data(data_decoder* decoder, mimodet_detector* detector, double llr_clip,
                        int passes)
{
    const wifi_mode* mode = decoder->symbols.mode;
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

/* A label with an unknown bit is -1. */
static void encode_labels(data_decoder* decoder, bool doubts, int32_t* labels)
{
    const wifi_mode* mode = decoder->symbols.mode;
    const int bits = wifi_bits_of_modulation(wifi_coding_of(mode).modulation);
    const int slots = wifi_slots(mode), sent = slots * wifi_coded_bits_per_symbol(mode);
    const int stride = mode->ldpc ? sent : 2 * slots * wifi_data_bits_per_symbol(mode);
    uint8_t* coded = (uint8_t*)decoder->soft;
    if (mode->ldpc)
        encode_ldpc_field(decoder->ldpc, doubts, coded);
    else
        encode_convolutional_field(decoder, coded);
    for (int symbol = 0; symbol < mode->symbols; symbol += slots, coded += stride)
        for (int i = 0; i < sent; labels++) {
            int label = 0;
            int seen = 0;
            for (const int end = i + bits; i < end; i++) {
                label = label << 1 | coded[decoder->symbols.places[i]];
                seen |= coded[decoder->symbols.places[i]];
            }
            *labels = seen & UNKNOWN_BIT ? -1 : label;
        }
}

void write_sent_labels(data_decoder* decoder, int32_t* labels)
{
    encode_labels(decoder, false, labels);
}

/* Where the channel holds, a failed Viterbi decoder still errs less than the detector, and the
 * LDPC codewords that did decode help the others. */
bool improve_channel(data_decoder* decoder, mimodet_detector* detector, int round)
{
    const wifi_mode* mode = decoder->symbols.mode;
    const bool holds = !decoder->symbols.symbols->has_moved;
    const bool is_close = holds && mode->ldpc && is_partly_decoded(decoder->ldpc);
    if (round >= (is_close ? MAX_ROUNDS : 1))
        return false;
    if (holds)
        encode_labels(decoder, true, decoder->labels);
    follow_frame(decoder->trackers[mode->format != WIFI_LEGACY], &decoder->symbols, detector,
                 holds ? decoder->labels : NULL);
    return true;
}
