/* SPDX-License-Identifier: GPL-3.0-or-later */
/* From LLRs to what GNU Radio's decoders take, and the count of wrong bits. */
#pragma once

#include "common/samples.h"

/* 128 is an erasure, and the clip is full scale. */
STAGE_API void llrs_to_viterbi_bytes(const float* llrs, size_t count, double llr_clip,
                                     uint8_t* bytes);
STAGE_API void llrs_to_bits(const float* llrs, size_t count, uint8_t* bits);
STAGE_API void bits_to_llrs(const uint8_t* bits, size_t count, float magnitude, float* llrs);
STAGE_API size_t count_differences(const uint8_t* a, const uint8_t* b, size_t count);
