/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Between LLRs and hard bits, and the count of wrong bits. */
#pragma once

#include "common/samples.h"

/* That of a 5% error rate, about where codes of rate 1/2 start to work. */
enum { LLR_OF_A_HARD_BIT = 3 };

STAGE_API void llrs_to_bits(const float* llrs, size_t count, uint8_t* bits);
STAGE_API void bits_to_llrs(const uint8_t* bits, size_t count, float magnitude, float* llrs);
STAGE_API size_t count_differences(const uint8_t* a, const uint8_t* b, size_t count);
