/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "coding/convolutional.h"

#include "coding/quantise.h"
#include "common/clones.h"
#include <math.h>
#include <string.h>

enum { MAX_OUTPUTS = 2 * (MAX_CONVOLUTIONAL_BITS + VITERBI_TAIL_BITS) };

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

/* Writes A and B for each of `count` bits and of the tail. */
static void encode_unpunctured(const uint8_t* bits, size_t count, uint8_t* coded)
{
    enum { TAIL = VITERBI_TAIL_BITS, PIECE = 900 };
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

void encode_convolutional_frame(const convolutional_code* code, const uint8_t* bits,
                                uint8_t* coded)
{
    const int inputs = code->inputs, n = convolutional_sent_bits(code);
    uint8_t outputs[MAX_OUTPUTS];
    encode_unpunctured(bits, code->k, inputs > 1 ? outputs : coded);
    for (int phase = 0; inputs > 1 && phase <= inputs; phase++)
        for (int bit = phase, place = unpunctured(phase, inputs); bit < n;
             bit += inputs + 1, place += 2 * inputs)
            coded[bit] = outputs[place];
}

/* The largest soft bit stands for this LLR. */
static const float full_scale = 8;

/* A product puts a byte's eight bits into eight bytes, the top one first. */
static void spread_bits(const uint8_t* bytes, int count, uint8_t* bits)
{
    int bit = 0;
    for (; bit + 8 <= count && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__; bit += 8) {
        const uint64_t eight = bytes[bit / 8] * 0x8040201008040201 >> 7 & 0x0101010101010101;
        memcpy(bits + bit, &eight, sizeof eight);
    }
    for (; bit < count; bit++)
        bits[bit] = bytes[bit / 8] >> (7 - bit % 8) & 1;
}

static void decode_at(const convolutional_code* code, const float* llrs, float scale,
                      uint8_t* bits)
{
    const int inputs = code->inputs, n = convolutional_sent_bits(code);
    int8_t sent[MAX_OUTPUTS], soft[MAX_OUTPUTS];
    uint8_t bytes[MAX_CONVOLUTIONAL_BITS / 8 + 1];
    quantise_llrs(llrs, n, scale * (VITERBI_MAX_SOFT / full_scale), VITERBI_MAX_SOFT, sent);
    if (inputs > 1)
        memset(soft, 0, 2 * ((size_t)code->k + VITERBI_TAIL_BITS));
    for (int phase = 0; inputs > 1 && phase <= inputs; phase++)
        for (int bit = phase, place = unpunctured(phase, inputs); bit < n;
             bit += inputs + 1, place += 2 * inputs)
            soft[place] = sent[bit];
    viterbi_decode(inputs == 1 ? sent : soft, code->k, bytes);
    spread_bits(bytes, code->k, bits);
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
    const int n = convolutional_sent_bits(code);
    const float first = first_scale(llrs, n, code->k);
    uint8_t coded[MAX_OUTPUTS], rival_coded[MAX_OUTPUTS], rival[MAX_CONVOLUTIONAL_BITS];
    decode_at(code, llrs, first, bits);
    encode_convolutional_frame(code, bits, coded);
    if (!overrules_any(coded, llrs, n, full_scale / first))
        return;
    const float second = second_scale(llrs, n, code->k);
    if (second == 0)
        return;
    decode_at(code, llrs, second, rival);
    encode_convolutional_frame(code, rival, rival_coded);
    if (is_likelier(rival_coded, coded, llrs, n))
        memcpy(bits, rival, code->k);
}
