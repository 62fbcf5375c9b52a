/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/frame_writer.h"

#include "streams/bits.h"
#include <math.h>
#include <string.h>
#include <volk/volk.h>

int frame_symbols(const frame_format* format, const frame_header* header)
{
    /* The last symbol is silent, to flush the radio's filters. */
    return PREAMBLE_SYMBOLS + format->known->slots + HEADER_SYMBOLS +
           frame_payload_symbols(format, header) + 1;
}

/* Six tones whose phases give low peaks. Each antenna sends them two samples later than the
 * one before, so that they form no beam. */
static void write_preamble(int tx, sample* out)
{
    const int carriers[] = {-24, -16, -8, 8, 16, 24};
    const float signs[] = {1, 1, -1, 1, -1, -1};
    for (int symbol = 0; symbol < PREAMBLE_SYMBOLS; symbol++)
        for (int tone = 0; tone < 6; tone++)
            out[symbol * FFT_SIZE + (carriers[tone] + FFT_SIZE) % FFT_SIZE] =
                signs[tone] * sqrtf(USED_CARRIERS / 6.0F) * (tone % 3 == 1 ? I : 1) *
                phasor(-2 * M_PI * carriers[tone] * 2 * tx / FFT_SIZE);
}

static void write_training(const frame_format* format, int tx, sample* out)
{
    const training* known = format->known;
    const sample* pilots = known->pilots + tx * known->slots * USED_CARRIERS;
    for (int symbol = 0; symbol < known->slots; symbol++)
        for (int index = 0; index < USED_CARRIERS; index++)
            out[symbol * FFT_SIZE + ofdm_bin(&format->ofdm, index)] = *pilots++;
}

static void write_pilots(const frame_format* format, int tx, int symbols, sample* out)
{
    for (int symbol = 0; symbol < symbols; symbol++)
        for (int pilot = 0; pilot < PILOT_CARRIERS; pilot++)
            out[symbol * FFT_SIZE + ofdm_bin(&format->ofdm, format->pilots.indices[pilot])] =
                format
                    ->pilot_values[(symbol * PILOT_CARRIERS + pilot) * format->ofdm.n_tx + tx];
}

static void write_header(const frame_format* format, int tx, const uint8_t* interleaved,
                         sample* out)
{
    for (int symbol = 0; symbol < HEADER_SYMBOLS; symbol++)
        for (int data = 0; data < DATA_CARRIERS; data++)
            out[symbol * FFT_SIZE + ofdm_bin(&format->ofdm, format->data_indices[data])] =
                (*interleaved++ ? 1.0F : -1.0F) * spreading_at(format, symbol, data)[tx];
}

void write_payload_labels(const frame_format* format, const frame_header* header,
                          const uint8_t* bits, int32_t* labels)
{
    const int label_bits = mimodet_scheme_bits_per_symbol(format->schemes[header->modulation]);
    const interleaving plan = payload_interleaving(format, header);
    uint8_t interleaved[MAX_POSITIONS];
    interleave(&plan, bits, interleaved);
    read_labels(&(label_format){LABELS_AS_BITS, 1, {label_bits}}, interleaved,
                plan.positions / label_bits, labels);
}

static void write_payload(const frame_format* format, const frame_header* header,
                          const uint8_t* bits, int first_symbol, sample* const* out)
{
    const mimodet_scheme* scheme = format->schemes[header->modulation];
    const int slots = mimodet_scheme_slots(scheme);
    const int period_labels = DATA_CARRIERS * mimodet_scheme_symbols_per_codeword(scheme);
    int32_t labels[MAX_POSITIONS];
    write_payload_labels(format, header, bits, labels);
    for (int period = 0; period < frame_periods(format, header); period++) {
        sample codewords[DATA_CARRIERS * MAX_LINK_ANTENNAS];
        mimodet_encode(scheme, labels + period * period_labels, DATA_CARRIERS, MIMODET_FLOAT,
                       codewords);
        const sample* x = codewords;
        for (int data = 0; data < DATA_CARRIERS; data++)
            for (int slot = 0; slot < slots; slot++)
                for (int tx = 0; tx < format->ofdm.n_tx; tx++)
                    out[tx][(first_symbol + period * slots + slot) * FFT_SIZE +
                            ofdm_bin(&format->ofdm, format->data_indices[data])] = *x++;
    }
}

void write_frame(const frame_format* format, const frame_header* header,
                 const uint8_t* header_bits, const uint8_t* payload_bits, sample* const* out)
{
    const unsigned values = frame_symbols(format, header) * FFT_SIZE;
    const int header_symbol = PREAMBLE_SYMBOLS + format->known->slots;
    uint8_t interleaved[HEADER_SYMBOLS * DATA_CARRIERS];
    const interleaving plan = header_interleaving();
    interleave(&plan, header_bits, interleaved);
    for (int tx = 0; tx < format->ofdm.n_tx; tx++) {
        memset(out[tx], 0, values * sizeof(sample));
        write_preamble(tx, out[tx]);
        write_training(format, tx, out[tx] + PREAMBLE_SYMBOLS * FFT_SIZE);
        write_header(format, tx, interleaved, out[tx] + header_symbol * FFT_SIZE);
        write_pilots(format, tx, HEADER_SYMBOLS + frame_payload_symbols(format, header),
                     out[tx] + header_symbol * FFT_SIZE);
    }
    write_payload(format, header, payload_bits, header_symbol + HEADER_SYMBOLS, out);
    for (int tx = 0; tx < format->ofdm.n_tx; tx++)
        volk_32f_s32f_normalize((float*)out[tx], (float)(sqrt(USED_CARRIERS) / FRAME_AMPLITUDE),
                                2 * values);
}
