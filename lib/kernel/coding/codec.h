/* SPDX-License-Identifier: GPL-3.0-or-later */
#pragma once

#include "coding/convolutional.h"
#include "coding/ldpc/code.h"
#include <mimodet/codec.h>

struct mimodet_codec {
    size_t k, n;
    ldpc_code* ldpc; /* NULL for a convolutional code */
    convolutional_code convolutional;
};

/* The convolutional codec for k data bits, at the rate inputs / (inputs + 1). It owns nothing.
 */
static inline mimodet_codec convolutional_codec_of(size_t k, int inputs)
{
    const convolutional_code code = {(int)k, inputs};
    return (mimodet_codec){k, (size_t)convolutional_sent_bits(&code), NULL, code};
}
