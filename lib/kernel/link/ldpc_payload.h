/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A payload's bits in blocks of an 802.11 LDPC code. They are shared out evenly among the
 * fewest blocks that hold them. Zeros that are not sent fill each block, and all its parity is
 * sent. */
#pragma once

#include "link/frame.h"

typedef struct ldpc_payload ldpc_payload;

/* NULL if memory is short. */
ldpc_payload* ldpc_payload_create(void);
void ldpc_payload_destroy(ldpc_payload* payload);

/* Each bit takes a byte. */
void encode_ldpc_payload(const ldpc_payload* payload, const frame_header* header,
                         const uint8_t* bits, uint8_t* coded);

/* With `is_again`, the blocks that the last call solved keep their `bits`. Returns the priors
 * for another pass of the detector, which hold until the next call. */
const float* decode_ldpc_payload(ldpc_payload* payload, const frame_header* header,
                                 const float* llrs, bool is_again, uint8_t* bits);
