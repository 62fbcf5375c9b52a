/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "coding/decisions.h"

#include <volk/volk.h>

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
