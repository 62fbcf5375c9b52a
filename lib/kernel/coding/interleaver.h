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

/* A byte for each bit. */
STAGE_API void interleave(const interleaving* plan, const uint8_t* coded, uint8_t* interleaved);
STAGE_API void deinterleave(const interleaving* plan, const float* interleaved, float* coded);

/* The other way, for priors. */
void interleave_priors(const interleaving* plan, const float* coded, float* interleaved);

/* A codec's frames all have the same n bits and no scrambler, so a table serves: the coded bit
 * that each position carries. They go in steps of about n / 1.618, the golden section, so that
 * neighbours land far apart and on other bit positions of a symbol. */
STAGE_API void fill_frame_order(size_t n, uint16_t* order);
STAGE_API void interleave_bits(const uint16_t* order, size_t n, const uint8_t* coded,
                               uint8_t* interleaved);
STAGE_API void interleave_llrs(const uint16_t* order, size_t n, const float* coded,
                               float* interleaved);
STAGE_API void deinterleave_llrs(const uint16_t* order, size_t n, const float* interleaved,
                                 float* coded);
