/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "wifi/data_decoder.h"

#include "coding/viterbi.h"
#include "common/arithmetic.h"
#include "common/memory.h"
#include "ofdm/channel_display.h"
#include "ofdm/frame_noise.h"
#include "wifi/bit_order.h"
#include "wifi/sequences.h"

enum {
    BATCH = 64, /* symbols for the detector at a time, which stay in the cache */
    MAX_BITS = WIFI_MAX_SYMBOLS * WIFI_MAX_SYMBOL_BITS * 5 / 6
};

struct data_decoder {
    int ordered_for; /* the mode that `places` is for */
    uint16_t places[WIFI_MAX_SYMBOL_BITS];
    int indices[WIFI_DATA_CARRIERS];
    sample h[WIFI_DATA_CARRIERS * OFDM_MAX_ANTENNAS * WIFI_MAX_STREAMS];
    sample y[OFDM_MAX_ANTENNAS][BATCH * WIFI_DATA_CARRIERS];
    float llrs[BATCH * WIFI_MAX_SYMBOL_BITS];
    int8_t received[BATCH * WIFI_MAX_SYMBOL_BITS], soft[2 * MAX_BITS];
    uint8_t bytes[MAX_BITS / 8 + 1];
};

data_decoder* data_decoder_create(void)
{
    data_decoder* decoder = allocate(sizeof *decoder);
    if (decoder)
        decoder->ordered_for = -1;
    return decoder;
}

static int data_carriers(const data_symbols* symbols)
{
    return symbols->ofdm.carriers - WIFI_PILOTS;
}

static void gather_channel(data_decoder* decoder, const data_symbols* symbols)
{
    const int paths = symbols->ofdm.n_rx * symbols->ofdm.n_tx;
    for (int index = 0, data = 0; index < symbols->ofdm.carriers; index++) {
        if (is_pilot(ofdm_carrier(&symbols->ofdm, index)))
            continue;
        memcpy(decoder->h + data * paths, symbols->channel->h + index * paths,
               paths * sizeof(sample));
        decoder->indices[data++] = index;
    }
}

static int detect(data_decoder* decoder, const wifi_mode* mode, const data_symbols* symbols,
                  mimodet_detector* detector, int first, int count,
                  const mimodet_output* output)
{
    const int carriers = data_carriers(symbols);
    for (int symbol = 0; symbol < count; symbol++) {
        sample factors[WIFI_CARRIERS];
        tracker_corrections(symbols->tracker, first + symbol, factors);
        for (int rx = 0; rx < symbols->ofdm.n_rx; rx++) {
            const sample* row = symbols->grid + rx * WIFI_GRID_STRIDE +
                                (first + symbol) * symbols->ofdm.carriers;
            for (int data = 0; data < carriers; data++)
                decoder->y[rx][symbol * carriers + data] =
                    row[decoder->indices[data]] * factors[decoder->indices[data]];
        }
    }
    const void* antennas[] = {decoder->y[0], decoder->y[1], decoder->y[2], decoder->y[3]};
    mimodet_input input = MIMODET_INPUT_INIT;
    input.count = (size_t)(mode->stbc ? count / 2 : count) * carriers;
    input.antennas = antennas;
    input.h = decoder->h;
    input.hold = 0;
    return mimodet_detect(detector, &input, output);
}

static void place_bits(const uint16_t* restrict places, const int8_t* restrict received,
                       int count, int8_t* restrict soft)
{
    for (int i = 0; i < count; i++)
        soft[places[i]] = received[i];
}

wifi_octets decode_data(data_decoder* decoder, const wifi_mode* mode,
                        const data_symbols* symbols, mimodet_detector* detector,
                        double llr_clip)
{
    const int coded_bits = wifi_coded_bits_per_symbol(mode);
    const int data_bits = wifi_data_bits_per_symbol(mode);
    const int slots = mode->stbc ? 2 : 1;
    const int order = (wifi_layout(mode) * 3 + (int)mode->format) * 32 + mode->mcs;
    if (decoder->ordered_for != order)
        fill_code_places(mode, decoder->places);
    decoder->ordered_for = order;
    gather_channel(decoder, symbols);
    apply_noise_model(detector, &symbols->noise, 1);
    /* What is punctured stays an erasure, and so does what cannot be detected. */
    memset(decoder->soft, 0, (size_t)2 * mode->symbols * data_bits);
    for (int first = 0; first < mode->symbols; first += BATCH) {
        const int count = (int)min_size(BATCH, mode->symbols - first);
        mimodet_output output = MIMODET_OUTPUT_INIT;
        output.llrs = decoder->llrs;
        if (detect(decoder, mode, symbols, detector, first, count, &output) != 0)
            continue;
        llrs_to_soft_bits(decoder->llrs, (size_t)count * coded_bits, llr_clip,
                          decoder->received);
        for (int symbol = 0; symbol < count; symbol += slots)
            place_bits(decoder->places, decoder->received + symbol * coded_bits,
                       slots * coded_bits, decoder->soft + 2 * (first + symbol) * data_bits);
    }
    /* VHT has its tail after the padding, and the others before. */
    viterbi_decode(decoder->soft,
                   mode->format == WIFI_VHT
                       ? (size_t)mode->symbols * data_bits - VITERBI_TAIL_BITS
                       : WIFI_SERVICE_BITS + 8 * mode->length,
                   decoder->bytes);
    descramble(decoder->bytes, WIFI_SERVICE_BITS / 8 + mode->length);
    return (wifi_octets){decoder->bytes + WIFI_SERVICE_BITS / 8, mode->length};
}

size_t display_data(data_decoder* decoder, const wifi_mode* mode, const data_symbols* symbols,
                    mimodet_detector* equaliser, int count, sample* points, float* channel_db)
{
    count = (int)min_size(count, mode->symbols);
    mimodet_output output = MIMODET_OUTPUT_INIT;
    output.equalised = (float*)points;
    channel_in_db(decoder->h, data_carriers(symbols), symbols->ofdm.n_rx * symbols->ofdm.n_tx,
                  channel_db);
    apply_noise_model(equaliser, &symbols->noise, 1);
    if (detect(decoder, mode, symbols, equaliser, 0, count, &output) != 0)
        return 0;
    return (size_t)count * data_carriers(symbols) * mode->streams;
}
