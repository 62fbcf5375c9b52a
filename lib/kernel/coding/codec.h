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
