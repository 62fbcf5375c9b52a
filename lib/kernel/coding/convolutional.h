/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The convolutional code of 802.11: constraint length 7, and the polynomials 133 and 171
 * (octal). Each input gives the outputs A and B, of which a punctured code sends some. */
#pragma once

#include "coding/viterbi.h"

/* The data bits in a frame of the codecs. With the tail, they fill any period of puncturing. */
enum { CONVOLUTIONAL_FRAME_BITS = 894, CONVOLUTIONAL_STEPS = 900 };

/* Where a sent bit stands among all outputs, at the rate inputs / (inputs + 1). A period keeps
 * both outputs of its first input, and then A and B in turn. */
static inline int unpunctured(int bit, int inputs)
{
    const int within = bit % (inputs + 1);
    return bit / (inputs + 1) * 2 * inputs +
           (within < 2 ? within : 2 * within - 2 + within % 2);
}

/* A byte for each bit. Writes A and B for each of `count` bits and of the tail. */
STAGE_API void convolutional_encode(const uint8_t* bits, size_t count, uint8_t* coded);

typedef struct {
    int n;
    uint16_t places[2 * CONVOLUTIONAL_STEPS]; /* unpunctured() of each sent bit */
} convolutional_code;

void make_convolutional_code(int inputs, convolutional_code* code);
void encode_convolutional_frame(const convolutional_code* code, const uint8_t* bits,
                                uint8_t* coded);
void decode_convolutional_frame(const convolutional_code* code, const float* llrs,
                                uint8_t* bits);
