/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The convolutional code of 802.11: constraint length 7, and the polynomials 133 and 171
 * (octal). Each input gives the outputs A and B, of which a punctured code sends some. */
#pragma once

#include "coding/viterbi.h"

enum {
    /* The data bits of the named codecs. With the tail, they fill any period of puncturing. */
    CONVOLUTIONAL_FRAME_BITS = 894,
    /* Those of the link's longest packet, with its padding. */
    MAX_CONVOLUTIONAL_BITS = 8 * 2053
};

/* Where a sent bit stands among all outputs, at the rate inputs / (inputs + 1). A period keeps
 * both outputs of its first input, and then A and B in turn. */
static inline int unpunctured(int bit, int inputs)
{
    const int within = bit % (inputs + 1);
    return bit / (inputs + 1) * 2 * inputs +
           (within < 2 ? within : 2 * within - 2 + within % 2);
}

/* Frames of k data bits and a tail, at the rate inputs / (inputs + 1). */
typedef struct {
    int k, inputs;
} convolutional_code;

static inline int convolutional_sent_bits(const convolutional_code* code)
{
    return (code->k + VITERBI_TAIL_BITS) / code->inputs * (code->inputs + 1);
}

/* Each bit takes a byte. */
void encode_convolutional_frame(const convolutional_code* code, const uint8_t* bits,
                                uint8_t* coded);
void decode_convolutional_frame(const convolutional_code* code, const float* llrs,
                                uint8_t* bits);
