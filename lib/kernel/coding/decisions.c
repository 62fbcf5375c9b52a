/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "coding/decisions.h"

#include "common/arithmetic.h"
#include "common/clones.h"
#include <string.h>
#include <volk/volk.h>

ALSO_FOR_AVX2 void llrs_to_viterbi_bytes(const float* restrict llrs, size_t count,
                                         double llr_clip, uint8_t* restrict bytes)
{
    /* Beyond an LLR of 16, a byte's steps would be too coarse for the weak ones. */
    const float scale = (float)(127 / min(llr_clip, 16));
    /* Adding 1.5 * 2^23 rounds to the nearest integer, in a loop that vectorises. VOLK's
     * conversion has no offset, and would round some ties the other way than a seed's stored
     * counts did. */
    const float rounder = 0x1.8p23F;
    for (size_t i = 0; i < count; i++) {
        const float value = llrs[i] * scale + 128;
        const float above = value > 0 ? value : 0;
        const float rounded = (above < 255 ? above : 255) + rounder;
        uint32_t pattern;
        memcpy(&pattern, &rounded, sizeof pattern);
        bytes[i] = (uint8_t)pattern;
    }
}

void llrs_to_bits(const float* llrs, size_t count, uint8_t* bits)
{
    volk_32f_binary_slicer_8i((int8_t*)bits, llrs, count);
}

void bits_to_llrs(const uint8_t* bits, size_t count, float magnitude, float* llrs)
{
    for (size_t i = 0; i < count; i++)
        llrs[i] = bits[i] & 1 ? magnitude : -magnitude;
}

size_t count_differences(const uint8_t* a, const uint8_t* b, size_t count)
{
    size_t differences = 0;
    for (size_t i = 0; i < count; i++)
        differences += a[i] != b[i];
    return differences;
}
