/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A frame's header and payload to coded bits and back: a CRC, and then their FEC. */
#pragma once

#include "coding/crc.h"
#include "link/frame.h"

typedef struct packet_codec packet_codec;

/* The header has the first CRC, and the payload the second. NULL if memory is short. */
STAGE_API packet_codec* packet_codec_create(const lent_crc* crc16, const lent_crc* crc32);
STAGE_API void packet_codec_destroy(packet_codec* codec);

/* These write a byte for each of HEADER_CODED_BITS, or of frame_coded_bits(). */
STAGE_API void encode_header(packet_codec* codec, const frame_header* header, uint8_t* coded);
STAGE_API void encode_payload(packet_codec* codec, const frame_header* header,
                              const uint8_t* payload, uint8_t* coded);

/* These return whether the CRC holds. `is_again` marks a further pass over the same payload. */
STAGE_API bool decode_header(packet_codec* codec, const float* llrs, frame_header* header);
bool decode_payload(packet_codec* codec, const frame_header* header, const float* llrs,
                    bool is_again, uint8_t* payload);

/* What that decoding says of each coded bit, for the next pass. NULL unless it had an LDPC
 * code. */
const float* payload_priors(const packet_codec* codec);
