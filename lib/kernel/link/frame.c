/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/frame.h"

#include "common/arithmetic.h"
#include "common/memory.h"
#include "common/sequence.h"
#include <math.h>
#include <stdlib.h>

void header_to_bytes(const frame_header* header, uint8_t* bytes)
{
    bytes[0] = (uint8_t)(header->version << 4 | header->space_time_code << 2 | header->coded);
    bytes[1] = (uint8_t)(header->modulation << 4 | header->length >> 8);
    bytes[2] = (uint8_t)header->length;
    bytes[3] = (uint8_t)(header->sequence >> 8);
    bytes[4] = (uint8_t)header->sequence;
}

frame_header header_from_bytes(const uint8_t* bytes)
{
    return (frame_header){.version = bytes[0] >> 4,
                          .space_time_code = bytes[0] >> 2 & 3,
                          .coded = bytes[0] & 1,
                          .modulation = bytes[1] >> 4,
                          .length = (bytes[1] & 15) << 8 | bytes[2],
                          .sequence = bytes[3] << 8 | bytes[4]};
}

const char* frame_constellation_name(int modulation)
{
    static const char* const names[] = {"bpsk", "qpsk", "16qam", "64qam", "256qam", "1024qam"};
    return names[modulation];
}

size_t frame_coded_bits(const frame_header* header)
{
    const size_t bits = 8 * ((size_t)header->length + 4);
    return header->coded ? 2 * (bits + 6) : bits;
}

static void lay_out_carriers(frame_format* format)
{
    format->pilots =
        (ofdm_pilots){.max_symbols = MAX_PILOT_SYMBOLS, .values = format->pilot_values};
    for (int index = 0, data = 0; index < USED_CARRIERS; index++) {
        const int distance = abs(ofdm_carrier(&format->ofdm, index));
        if (distance == 7 || distance == 21)
            format->pilots.indices[format->pilots.count++] = index;
        else
            format->data_indices[data++] = index;
    }
}

static void choose_pilots(frame_format* format)
{
    const int n_tx = format->ofdm.n_tx;
    for (int column = 0; column < n_tx; column++)
        for (int tx = 0; tx < n_tx; tx++)
            format->spreading[column][tx] = phasor(-2 * M_PI * column * tx / n_tx);
    uint32_t state = 2;
    sample* next = format->pilot_values;
    for (int symbol = 0; symbol < MAX_PILOT_SYMBOLS; symbol++) {
        for (int pilot = 0; pilot < PILOT_CARRIERS; pilot++) {
            const float polarity = (float)(1 - 2 * sequence_bit(&state));
            for (int tx = 0; tx < n_tx; tx++)
                *next++ = polarity * spreading_at(format, symbol, pilot)[tx];
        }
    }
}

frame_format* frame_format_create(int n_tx, int n_rx, int space_time_code)
{
    const char* const codes[] = {"none", "alamouti", "golden"};
    frame_format* format = allocate_zeros(1, sizeof *format);
    if (!format)
        return NULL;
    format->ofdm = (ofdm_numerology){FFT_SIZE, CP_LEN, USED_CARRIERS, n_tx, n_rx};
    format->preamble = (ofdm_preamble){PREAMBLE_PERIOD, PREAMBLE_SYMBOLS * SYMBOL_SAMPLES};
    format->space_time_code = space_time_code;
    lay_out_carriers(format);
    choose_pilots(format);
    format->known = training_create(n_tx, n_rx, n_tx == 1 ? 4 : 2, USED_CARRIERS, 1);
    bool complete = format->known != NULL;
    for (int modulation = 0; modulation < MODULATIONS; modulation++) {
        mimodet_scheme_config config = MIMODET_SCHEME_CONFIG_INIT;
        config.n_tx = n_tx;
        config.n_rx = n_rx;
        config.code = codes[space_time_code];
        config.constellation = frame_constellation_name(modulation);
        format->schemes[modulation] = mimodet_scheme_create(&config);
        complete = complete && format->schemes[modulation];
    }
    if (complete)
        return format;
    frame_format_destroy(format);
    return NULL;
}

void frame_format_destroy(frame_format* format)
{
    for (int modulation = 0; modulation < MODULATIONS; modulation++)
        mimodet_scheme_destroy(format->schemes[modulation]);
    training_destroy(format->known);
    volk_free(format);
}

bool frame_header_fits(const frame_format* format, const frame_header* header)
{
    return header->version == FRAME_VERSION &&
           header->space_time_code == format->space_time_code &&
           header->modulation < MODULATIONS && header->length <= MAX_PAYLOAD_BYTES;
}

size_t frame_period_bits(const frame_format* format, const frame_header* header)
{
    const mimodet_scheme* scheme = format->schemes[header->modulation];
    return (size_t)DATA_CARRIERS * mimodet_scheme_symbols_per_codeword(scheme) *
           mimodet_scheme_bits_per_symbol(scheme);
}

int frame_periods(const frame_format* format, const frame_header* header)
{
    return (int)(1 + (frame_coded_bits(header) - 1) / frame_period_bits(format, header));
}

int frame_payload_symbols(const frame_format* format, const frame_header* header)
{
    return frame_periods(format, header) *
           mimodet_scheme_slots(format->schemes[header->modulation]);
}

/* Steps near the golden ratio keep neighbours apart, over the periods and within them. */
static interleaving over_periods(size_t coded_bits, size_t period_bits, size_t periods,
                                 uint32_t seed)
{
    size_t stride = periods * 618 / 1000 * period_bits + period_bits * 382 / 1000;
    while (gcd(stride, periods * period_bits) != 1)
        stride++;
    return (interleaving){coded_bits, periods * period_bits, stride, seed};
}

interleaving header_interleaving(void)
{
    return over_periods(HEADER_CODED_BITS, DATA_CARRIERS, HEADER_SYMBOLS, 3);
}

interleaving payload_interleaving(const frame_format* format, const frame_header* header)
{
    return over_periods(frame_coded_bits(header), frame_period_bits(format, header),
                        frame_periods(format, header), 4 + header->sequence);
}
