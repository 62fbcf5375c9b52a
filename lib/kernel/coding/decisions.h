/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Between LLRs and hard bits, and the count of wrong bits. */
#pragma once

#include "common/samples.h"

STAGE_API void llrs_to_bits(const float* llrs, size_t count, uint8_t* bits);
STAGE_API void bits_to_llrs(const uint8_t* bits, size_t count, float magnitude, float* llrs);
STAGE_API size_t count_differences(const uint8_t* a, const uint8_t* b, size_t count);
