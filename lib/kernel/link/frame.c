/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/frame.h"

#include "coding/ldpc/standards.h"
#include "common/arithmetic.h"
#include "common/memory.h"
#include "common/sequence.h"
#include <math.h>
#include <stdlib.h>

void choose_frame_version(frame_header* header)
{
    header->codec = header->coded && header->length ? header->codec : 0;
    header->version = header->codec ? 2 : 1;
}

void header_to_bytes(const frame_header* header, uint8_t* bytes)
{
    const int fields =
        header->version == 1
            ? header->coded << 16 | header->modulation << 12 | header->length
            : header->codec << 14 | header->modulation << 11 | (header->length - 1);
    bytes[0] = (uint8_t)(header->version << 4 | header->space_time_code << 2 | fields >> 16);
    bytes[1] = (uint8_t)(fields >> 8);
    bytes[2] = (uint8_t)fields;
    bytes[3] = (uint8_t)(header->sequence >> 8);
    bytes[4] = (uint8_t)header->sequence;
}

frame_header header_from_bytes(const uint8_t* bytes)
{
    const int fields = (bytes[0] & 3) << 16 | bytes[1] << 8 | bytes[2];
    const bool is_first = bytes[0] >> 4 == 1;
    return (frame_header){.version = bytes[0] >> 4,
                          .space_time_code = bytes[0] >> 2 & 3,
                          .coded = !is_first || fields >> 16 & 1,
                          .codec = is_first ? 0 : fields >> 14,
                          .modulation = is_first ? fields >> 12 & 15 : fields >> 11 & 7,
                          .length = is_first ? fields & 4095 : (fields & 2047) + 1,
                          .sequence = bytes[3] << 8 | bytes[4]};
}

const char* frame_constellation_name(int modulation)
{
    static const char* const names[] = {"bpsk", "qpsk", "16qam", "64qam", "256qam", "1024qam"};
    return names[modulation];
}

const char* frame_codec_name(size_t codec)
{
#define AT_EACH_RATE(code) code "1/2", code "2/3", code "3/4", code "5/6"
    static const char* const names[] = {AT_EACH_RATE("conv-"), AT_EACH_RATE("wifi-648-"),
                                        AT_EACH_RATE("wifi-1296-"), AT_EACH_RATE("wifi-1944-")};
    return codec < FRAME_CODECS ? names[codec] : NULL;
}

/* Of one block of its LDPC code. */
static int parity_bits(const frame_header* header)
{
    return header->codec / CODE_RATES * WIFI_LDPC_SHORTEST / (frame_code_inputs(header) + 1);
}

int frame_ldpc_blocks(const frame_header* header)
{
    const int k = parity_bits(header) * frame_code_inputs(header);
    return k ? (frame_data_bits(header) + k - 1) / k : 0;
}

convolutional_code frame_convolutional_code(const frame_header* header)
{
    const int inputs = frame_code_inputs(header);
    const int periods = (frame_data_bits(header) + VITERBI_TAIL_BITS + inputs - 1) / inputs;
    return (convolutional_code){periods * inputs - VITERBI_TAIL_BITS, inputs};
}

size_t frame_coded_bits(const frame_header* header)
{
    const convolutional_code code = frame_convolutional_code(header);
    return header->coded && !frame_ldpc_blocks(header)
               ? convolutional_sent_bits(&code)
               : frame_data_bits(header) + frame_ldpc_blocks(header) * parity_bits(header);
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
    return header->version >= 1 && header->version <= FRAME_VERSION &&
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
