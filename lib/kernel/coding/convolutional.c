/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "coding/convolutional.h"

#include "coding/quantise.h"
#include "common/clones.h"
#include <math.h>
#include <string.h>

/* `padded` has a tail's zeros before and after the bits. */
ALSO_FOR_AVX2 static void encode_steps(const uint8_t* restrict padded, size_t steps,
                                       uint8_t* restrict coded)
{
    for (size_t i = 0; i < steps; i++) {
        const uint8_t* now = padded + i + VITERBI_TAIL_BITS;
        const uint8_t both = now[0] ^ now[-2] ^ now[-3] ^ now[-6];
        coded[2 * i] = (both ^ now[-5]) & 1;
        coded[2 * i + 1] = (both ^ now[-1]) & 1;
    }
}

void convolutional_encode(const uint8_t* bits, size_t count, uint8_t* coded)
{
    enum { TAIL = VITERBI_TAIL_BITS, PIECE = CONVOLUTIONAL_STEPS };
    uint8_t padded[TAIL + PIECE] = {0};
    for (size_t done = 0; done < count + TAIL; done += PIECE) {
        const size_t left = count + TAIL - done;
        memcpy(padded, padded + PIECE, TAIL);
        memset(padded + TAIL, 0, PIECE);
        if (done < count)
            memcpy(padded + TAIL, bits + done, count - done < PIECE ? count - done : PIECE);
        encode_steps(padded, left < PIECE ? left : PIECE, coded + 2 * done);
    }
}

void make_convolutional_code(int inputs, convolutional_code* code)
{
    code->n = CONVOLUTIONAL_STEPS / inputs * (inputs + 1);
    for (int bit = 0; bit < code->n; bit++)
        code->places[bit] = (uint16_t)unpunctured(bit, inputs);
}

void encode_convolutional_frame(const convolutional_code* code, const uint8_t* bits,
                                uint8_t* coded)
{
    uint8_t outputs[2 * CONVOLUTIONAL_STEPS];
    convolutional_encode(bits, CONVOLUTIONAL_FRAME_BITS, outputs);
    for (int bit = 0, n = code->n; bit < n; bit++)
        coded[bit] = outputs[code->places[bit]];
}

/* The largest soft bit stands for this LLR. */
static const float full_scale = 8;

static void decode_at(const convolutional_code* code, const float* llrs, float scale,
                      uint8_t* bits)
{
    int8_t sent[2 * CONVOLUTIONAL_STEPS], soft[2 * CONVOLUTIONAL_STEPS] = {0};
    uint8_t bytes[CONVOLUTIONAL_FRAME_BITS / 8 + 1];
    quantise_llrs(llrs, code->n, scale * (VITERBI_MAX_SOFT / full_scale), VITERBI_MAX_SOFT,
                  sent);
    for (int bit = 0, n = code->n; bit < n; bit++)
        soft[code->places[bit]] = sent[bit];
    viterbi_decode(soft, CONVOLUTIONAL_FRAME_BITS, bytes);
    for (int bit = 0; bit < CONVOLUTIONAL_FRAME_BITS; bit++)
        bits[bit] = bytes[bit / 8] >> (7 - bit % 8) & 1;
}

ALSO_FOR_AVX2 static bool overrules_any(const uint8_t* coded, const float* llrs, int n,
                                        float size)
{
    int count = 0;
    for (int i = 0; i < n; i++)
        count += (coded[i] ? -llrs[i] : llrs[i]) > size;
    return count > 0;
}

/* Whether the LLRs speak for codeword a rather than b. */
static bool is_likelier(const uint8_t* a, const uint8_t* b, const float* llrs, int n)
{
    double lead = 0;
    for (int i = 0; i < n; i++)
        if (a[i] != b[i] && !isnan(llrs[i]))
            lead += a[i] ? llrs[i] : -llrs[i];
    return lead > 0;
}

/* Clipping can mislead only if the best path overrules an LLR that was clipped. */
void decode_convolutional_frame(const convolutional_code* code, const float* llrs,
                                uint8_t* bits)
{
    const float first = first_scale(llrs, code->n, CONVOLUTIONAL_FRAME_BITS);
    uint8_t coded[2 * CONVOLUTIONAL_STEPS], rival_coded[2 * CONVOLUTIONAL_STEPS];
    uint8_t rival[CONVOLUTIONAL_FRAME_BITS];
    decode_at(code, llrs, first, bits);
    encode_convolutional_frame(code, bits, coded);
    if (!overrules_any(coded, llrs, code->n, full_scale / first))
        return;
    const float second = second_scale(llrs, code->n, CONVOLUTIONAL_FRAME_BITS);
    if (second == 0)
        return;
    decode_at(code, llrs, second, rival);
    encode_convolutional_frame(code, rival, rival_coded);
    if (is_likelier(rival_coded, coded, llrs, code->n))
        memcpy(bits, rival, sizeof rival);
}
