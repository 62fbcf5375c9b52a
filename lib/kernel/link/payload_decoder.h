/* SPDX-License-Identifier: GPL-3.0-or-later */
/* From a demodulated frame to its payload, and to its errors against a known one. */
#pragma once

#include "link/packet_codec.h"
#include "link/payload.h"
#include "ofdm/attempts.h"

/* The raw bits are those before the decoder. */
typedef struct {
    uint64_t bits, errors, raw_bits, raw_errors;
} bit_counts;

typedef struct {
    bool is_good;      /* its CRC holds */
    bool is_hard;      /* the detector had no LLRs for it */
    bit_counts counts; /* zeros, unless it has the known payload's length */
    uint8_t bytes[MAX_PAYLOAD_BYTES];
} decoded_payload;

typedef struct {
    int passes;     /* of the iterative receiver, for an LDPC code */
    bool may_refit; /* the slow attempt of link/channel_refit.h */
} decoding_effort;

typedef struct payload_decoder payload_decoder;

/* The caller keeps the first three. `known_length` may be 0. NULL if memory is short; release
 * it with volk_free(). */
STAGE_API payload_decoder* payload_decoder_create(const frame_format* format,
                                                  payload_reader* reader, packet_codec* codec,
                                                  const uint8_t* known, size_t known_length);

/* Decodes the frame that the reader has demodulated. The result holds until the next call. */
STAGE_API const decoded_payload* decode_link_frame(payload_decoder* decoder,
                                                   const frame_header* header,
                                                   frame_detectors detectors,
                                                   decoding_effort effort);

/* Writes the labels that were sent in that frame, if it is good or resembles the known one. */
STAGE_API void write_known_labels(payload_decoder* decoder, int32_t* labels);
