/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "wifi/ldpc_field.h"

#include "coding/iterative.h"
#include "coding/ldpc/encoder.h"
#include "coding/ldpc/standards.h"
#include "common/arithmetic.h"
#include "common/memory.h"
#include "wifi/ldpc_framing.h"
#include <mimodet/codec.h>

enum { CODES = WIFI_LDPC_LENGTHS * WIFI_LDPC_RATES };

struct ldpc_field {
    ldpc_code* codes[CODES];
    ldpc_decoder* decoders[CODES];

    /* Of the frame in hand. */
    demapper* symbols;
    mimodet_detector* detector;
    ldpc_framing framing;
    int code;
    rate_matching sent[WIFI_MAX_CODEWORDS];
    iterated_frame codewords[WIFI_MAX_CODEWORDS];
    float priors[WIFI_BATCH * WIFI_MAX_SYMBOL_BITS];
    float llrs[WIFI_MAX_SYMBOLS * WIFI_MAX_SYMBOL_BITS]; /* in the order of the coded bits */
    uint8_t bits[WIFI_MAX_SYMBOLS * WIFI_MAX_SYMBOL_BITS];
};

ldpc_field* ldpc_field_create(void)
{
    ldpc_field* field = allocate(sizeof *field);
    bool is_whole = field;
    for (int i = 0; field && i < CODES; i++) {
        field->codes[i] = wifi_ldpc_code(i / WIFI_LDPC_RATES, i % WIFI_LDPC_RATES);
        field->decoders[i] =
            field->codes[i] ? ldpc_decoder_create(field->codes[i], WIFI_MAX_SENT_BITS) : NULL;
        is_whole = is_whole && field->decoders[i];
    }
    if (is_whole)
        return field;
    ldpc_field_destroy(field);
    return NULL;
}

void ldpc_field_destroy(ldpc_field* field)
{
    for (int i = 0; field && i < CODES; i++) {
        ldpc_decoder_destroy(field->decoders[i]);
        ldpc_code_destroy(field->codes[i]);
    }
    volk_free(field);
}

/* Detects the coded bits from `start` to `end`, in batches of whole space-time codewords. With
 * `has_priors`, the LLRs that they replace are their priors. The bits of neighbouring LDPC
 * codewords get none. */
static void detect_bits(ldpc_field* field, int start, int end, bool has_priors)
{
    const uint16_t* places = field->symbols->places;
    const int slots = wifi_slots(field->symbols->mode);
    const int period = slots * wifi_coded_bits_per_symbol(field->symbols->mode);
    const int last = (end + period - 1) / period;
    for (int first = start / period; first < last; first += WIFI_BATCH / slots) {
        const int count = (int)min_size(WIFI_BATCH / slots, last - first);
        for (int own = 0; has_priors && own < count; own++)
            for (int i = 0; i < period; i++) {
                const int bit = (first + own) * period + places[i];
                field->priors[own * period + i] =
                    bit >= start && bit < end ? field->llrs[bit] : 0;
            }
        const float* llrs = demap(field->symbols, field->detector, first * slots, count * slots,
                                  has_priors ? field->priors : NULL);
        for (int own = 0; own < count; own++)
            for (int i = 0; i < period; i++) {
                const int bit = (first + own) * period + places[i];
                if (bit >= start && bit < end)
                    field->llrs[bit] = llrs[own * period + i];
            }
    }
}

static bool detect_again(void* context, size_t codeword, float* llrs)
{
    ldpc_field* field = context;
    const int start = (int)(llrs - field->llrs);
    detect_bits(field, start, start + field->sent[codeword].n, true);
    return true;
}

void decode_ldpc_field(ldpc_field* field, demapper* symbols, mimodet_detector* detector,
                       int passes, uint8_t* bytes)
{
    const wifi_mode* mode = symbols->mode;
    const int rate = (int)min_size(wifi_coding_of(mode).inputs, WIFI_LDPC_RATES) - 1;
    field->symbols = symbols;
    field->detector = detector;
    field->framing = ldpc_framing_of(mode);
    field->code = (field->framing.n / WIFI_LDPC_SHORTEST - 1) * WIFI_LDPC_RATES + rate;
    int coded = 0;
    for (int i = 0, data = 0; i < field->framing.count; i++) {
        field->sent[i] = ldpc_bits_sent(mode, &field->framing, i);
        field->codewords[i] = (iterated_frame){
            .sent = &field->sent[i], .llrs = field->llrs + coded, .bits = field->bits + data};
        coded += field->sent[i].n;
        data += field->sent[i].fillers_start;
    }
    detect_bits(field, 0, coded, false);
    const iterative_loop loop = {passes, MIMODET_DEFAULT_LDPC_ITERATIONS, detect_again, field};
    decode_iteratively(field->decoders[field->code], &loop, field->codewords,
                       field->framing.count);
    for (size_t i = 0; i < mode->ldpc_payload / 8; i++) {
        unsigned byte = 0;
        for (int bit = 0; bit < 8; bit++)
            byte = byte << 1 | field->bits[8 * i + bit];
        bytes[i] = (uint8_t)byte;
    }
}

bool is_partly_decoded(const ldpc_field* field)
{
    int valid = 0;
    for (int i = 0; i < field->framing.count; i++)
        valid += field->codewords[i].is_valid;
    return 3 * valid >= field->framing.count;
}

void encode_ldpc_field(const ldpc_field* field, bool doubts, uint8_t* coded)
{
    for (int i = 0; i < field->framing.count; coded += field->sent[i++].n) {
        const rate_matching* sent = &field->sent[i];
        ldpc_encode(field->codes[field->code], sent, field->codewords[i].bits, coded);
        if (doubts && !field->codewords[i].is_valid)
            memset(coded, UNKNOWN_BIT, sent->n);
    }
}
