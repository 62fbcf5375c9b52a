/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A data field with LDPC, from its symbols to its scrambled bits. */
#pragma once

#include "wifi/demapper.h"

typedef struct ldpc_field ldpc_field;

/* NULL if memory is short. */
ldpc_field* ldpc_field_create(void);
void ldpc_field_destroy(ldpc_field* field);

/* Writes the mode's ldpc_payload bits as viterbi_decode() does. With more than one pass, the
 * detector must take priors. */
void decode_ldpc_field(ldpc_field* field, demapper* symbols, mimodet_detector* detector,
                       int passes, uint8_t* bytes);

/* Whether the checks of a third of its codewords hold. */
bool is_partly_decoded(const ldpc_field* field);

enum { UNKNOWN_BIT = 2 };

/* Encodes the field just decoded again, a bit to a byte. With `doubts`, each bit of a
 * codeword that failed is UNKNOWN_BIT. */
void encode_ldpc_field(const ldpc_field* field, bool doubts, uint8_t* coded);
