/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "coding/interleaver.h"

#include "common/arithmetic.h"
#include "common/clones.h"
#include "common/sequence.h"
#include <string.h>

enum { BLOCK = 64 };

static inline size_t advanced(size_t value, size_t step, size_t end)
{
    return value + step < end ? value + step : value + step - end;
}

void interleave(const interleaving* plan, const uint8_t* coded, uint8_t* interleaved)
{
    const interleaving own = *plan;
    const int scrambles = own.seed != 0;
    uint32_t state = own.seed;
    for (size_t i = 0, bit = 0, position = 0; i < own.positions; i++) {
        interleaved[position] = (uint8_t)(coded[bit] ^ (sequence_bit(&state) & scrambles));
        bit = advanced(bit, 1, own.coded_bits);
        position = advanced(position, own.stride, own.positions);
    }
}

void interleave_priors(const interleaving* plan, const float* coded, float* interleaved)
{
    uint32_t state = plan->seed;
    for (size_t i = 0, bit = 0, position = 0; i < plan->positions; i++) {
        interleaved[position] = sequence_bit(&state) && plan->seed ? -coded[bit] : coded[bit];
        bit = advanced(bit, 1, plan->coded_bits);
        position = advanced(position, plan->stride, plan->positions);
    }
}

/* A block's places and its scrambling come from jumps ahead, so no step waits for the last.
 */
ALSO_FOR_AVX2 void deinterleave(const interleaving* plan, const float* interleaved,
                                float* coded)
{
    const interleaving own = *plan;
    uint32_t factors[BLOCK], terms[BLOCK];
    for (uint32_t i = 0, from_0 = 0, from_1 = 1; i < BLOCK; i++) {
        terms[i] = sequence_next(&from_0);
        factors[i] = sequence_next(&from_1) - from_0;
    }
    uint32_t steps[BLOCK + 1] = {0};
    for (size_t i = 0; i < BLOCK; i++)
        steps[i + 1] = (uint32_t)advanced(steps[i], own.stride, own.positions);
    const float flip = own.seed ? -1 : 1;
    uint32_t state = own.seed;
    memset(coded, 0, own.coded_bits * sizeof *coded);
    for (size_t done = 0, bit = 0, position = 0; done < own.positions;) {
        const size_t count =
            min_size(BLOCK, min_size(own.positions - done, own.coded_bits - bit));
        float values[BLOCK];
        uint32_t places[BLOCK];
        for (size_t i = 0; i < BLOCK; i++) {
            const uint32_t place = (uint32_t)position + steps[i];
            places[i] =
                place < (uint32_t)own.positions ? place : place - (uint32_t)own.positions;
        }
        for (size_t i = 0; i < count; i++)
            values[i] = interleaved[places[i]];
        position = advanced(position, steps[count], own.positions);
        for (size_t i = 0; i < count; i++)
            coded[bit + i] += values[i] * ((state * factors[i] + terms[i]) >> 31 ? flip : 1);
        state = state * factors[count - 1] + terms[count - 1];
        bit = advanced(bit, count, own.coded_bits);
        done += count;
    }
}

void fill_frame_order(size_t n, uint16_t* order)
{
    size_t step = n * 61803 / 100000;
    while (gcd(step, n) != 1)
        step--;
    for (size_t position = 0, bit = 0; position < n; position++, bit = advanced(bit, step, n))
        order[position] = (uint16_t)bit;
}

void interleave_bits(const uint16_t* order, size_t n, const uint8_t* coded,
                     uint8_t* interleaved)
{
#pragma GCC unroll 4
    for (size_t position = 0; position < n; position++)
        interleaved[position] = coded[order[position]];
}

void interleave_llrs(const uint16_t* order, size_t n, const float* coded, float* interleaved)
{
    for (size_t position = 0; position < n; position++)
        interleaved[position] = coded[order[position]];
}

void deinterleave_llrs(const uint16_t* order, size_t n, const float* interleaved, float* coded)
{
#pragma GCC unroll 4
    for (size_t position = 0; position < n; position++)
        coded[order[position]] = interleaved[position];
}
