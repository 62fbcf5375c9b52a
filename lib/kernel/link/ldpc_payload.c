/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/ldpc_payload.h"

#include "coding/iterative.h"
#include "coding/ldpc/encoder.h"
#include "coding/ldpc/standards.h"
#include "common/memory.h"
#include <mimodet/codec.h>

enum {
    CODES = WIFI_LDPC_LENGTHS * WIFI_LDPC_RATES,
    MAX_BLOCKS = MAX_CODED_BITS / WIFI_LDPC_SHORTEST + 1
};

struct ldpc_payload {
    ldpc_code* codes[CODES];
    ldpc_decoder* decoders[CODES];
    bool is_solved[MAX_BLOCKS];
    float priors[MAX_CODED_BITS];
};

ldpc_payload* ldpc_payload_create(void)
{
    ldpc_payload* payload = allocate(sizeof *payload);
    bool is_whole = payload;
    for (int i = 0; payload && i < CODES; i++) {
        const ldpc_code* code = payload->codes[i] =
            wifi_ldpc_code(i / WIFI_LDPC_RATES, i % WIFI_LDPC_RATES);
        payload->decoders[i] = code ? ldpc_decoder_create(code, code->sent.n) : NULL;
        is_whole = is_whole && payload->decoders[i];
    }
    if (is_whole)
        return payload;
    ldpc_payload_destroy(payload);
    return NULL;
}

void ldpc_payload_destroy(ldpc_payload* payload)
{
    for (int i = 0; payload && i < CODES; i++) {
        ldpc_decoder_destroy(payload->decoders[i]);
        ldpc_code_destroy(payload->codes[i]);
    }
    volk_free(payload);
}

/* The first blocks have one data bit more, if need be. Its data ends at `fillers_start`. */
static rate_matching bits_sent(const ldpc_code* code, const frame_header* header, int block)
{
    const int bits = frame_data_bits(header), blocks = frame_ldpc_blocks(header);
    const int data = bits / blocks + (block < bits % blocks), n = codeword_bits(code);
    return (rate_matching){0, data, code->k, n, data + n - code->k};
}

void encode_ldpc_payload(const ldpc_payload* payload, const frame_header* header,
                         const uint8_t* bits, uint8_t* coded)
{
    const ldpc_code* code = payload->codes[header->codec - CODE_RATES];
    for (int block = 0; block < frame_ldpc_blocks(header); block++) {
        const rate_matching sent = bits_sent(code, header, block);
        ldpc_encode(code, &sent, bits, coded);
        bits += sent.fillers_start;
        coded += sent.n;
    }
}

const float* decode_ldpc_payload(ldpc_payload* payload, const frame_header* header,
                                 const float* llrs, bool is_again, uint8_t* bits)
{
    const int index = header->codec - CODE_RATES;
    rate_matching sent[MAX_BLOCKS];
    iterated_frame open[MAX_BLOCKS];
    int count = 0;
    for (int block = 0, first = 0; block < frame_ldpc_blocks(header); block++) {
        sent[block] = bits_sent(payload->codes[index], header, block);
        if (!is_again || !payload->is_solved[block]) {
            memcpy(payload->priors + first, llrs + first, sent[block].n * sizeof *llrs);
            open[count++] =
                (iterated_frame){&sent[block], payload->priors + first, bits, 0, false};
        }
        first += sent[block].n;
        bits += sent[block].fillers_start;
    }
    /* Every block has bits all over the frame, so all take each pass together. */
    const iterative_loop one_pass = {1, MIMODET_DEFAULT_LDPC_ITERATIONS, NULL, NULL};
    decode_iteratively(payload->decoders[index], &one_pass, open, count);
    for (const iterated_frame* block = open; block < open + count; block++) {
        payload->is_solved[block->sent - sent] = block->is_valid;
        for (int i = 0; !block->is_valid && i < block->sent->n; i++)
            block->llrs[i] *= TRUST_IN_DECODER;
    }
    return payload->priors;
}
