/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A relative-prime interleaver with an optional scrambler: bit i goes to position
 * i stride mod positions. Where positions are left over the bits start again, and the receiver
 * adds up the copies' LLRs. */
#pragma once

#include "common/samples.h"

typedef struct {
    size_t coded_bits, positions;
    size_t stride; /* has no factor in common with `positions` */
    uint32_t seed; /* of the scrambler; 0 is none */
} interleaving;

/* For a codec's frames. The bits are sent in steps of about n / 1.618, the golden section, so
 * that neighbours land far apart and on other bit positions of a symbol. */
STAGE_API interleaving frame_interleaving(size_t n);

/* A byte for each bit. */
STAGE_API void interleave(const interleaving* plan, const uint8_t* coded, uint8_t* interleaved);
STAGE_API void deinterleave(const interleaving* plan, const float* interleaved, float* coded);
