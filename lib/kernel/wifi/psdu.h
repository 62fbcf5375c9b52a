/* SPDX-License-Identifier: GPL-3.0-or-later */
/* From the decoder's bytes to MPDUs: descrambling, and the delimiters of an A-MPDU. */
#pragma once

#include "common/samples.h"

/* `bytes` are the SERVICE field and the PSDU as viterbi_decode() gives them. */
void descramble(const uint8_t* bytes, size_t count, uint8_t* octets);

/* Of the signal fields and the delimiters. The first bit is the lowest, in and out. */
STAGE_API unsigned wifi_crc8(uint64_t bits, int count);

typedef struct {
    const uint8_t* bytes;
    size_t length;
} wifi_octets;

typedef struct {
    wifi_octets rest; /* the whole PSDU at first */
    bool aggregated, vht;
    bool met_damage; /* a bad delimiter, which may hide an MPDU */
} psdu_walk;

/* Takes the next MPDU. After a bad delimiter it looks four octets on, as the standard asks.
 * False when there is none. */
STAGE_API bool wifi_next_mpdu(psdu_walk* walk, wifi_octets* mpdu);
