/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The Viterbi decoder of the rate-1/2 convolutional code with constraint length 7 and the
 * polynomials 133 and 171 (octal). GNU Radio's takes four times as long, and memory for a
 * whole frame. */
#pragma once

#include "common/samples.h"

enum { VITERBI_TAIL_BITS = 6, VITERBI_MAX_SOFT = 15 };

/* Soft bits go from -15 to 15. Positive is a 1, and 0 an erasure. */
STAGE_API void llrs_to_soft_bits(const float* llrs, size_t count, double llr_clip,
                                 int8_t* soft);

/* `soft` has two for each of `bits` and of the zeros of the tail. Writes (bits + 7) / 8 bytes,
 * each with its first bit as the most significant. */
STAGE_API void viterbi_decode(const int8_t* soft, size_t bits, uint8_t* bytes);
