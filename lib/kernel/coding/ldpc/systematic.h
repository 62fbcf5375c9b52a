/* SPDX-License-Identifier: GPL-3.0-or-later */
/* An encoder for any parity-check matrix with Z = 1. */
#pragma once

#include "coding/ldpc/code.h"

/* Where the data bits stand, as far as the matrix allows. */
typedef enum {
    DATA_AS_USUAL, /* last, unless only a staircase at the end makes a long code quick to encode
                    */
    DATA_FIRST,
    DATA_LAST /* as GNU Radio's ldpc_encoder has them */
} data_placement;

/* Sets k, `places`, and `generator` or `solving_rows`. Returns false if memory is short. */
bool find_encoder(ldpc_code* code, data_placement placement);
