/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The 64 path metrics stay in place: each step puts the new input in the bit of a metric's
 * index that held the oldest, so six steps, a round, make the index the state again. A metric's
 * low six bits name the state that its path had at the start of the round. Comparing metrics
 * thus carries the survivors along, and the traceback goes six bits at a time. */
#include "coding/viterbi.h"

#include "coding/quantise.h"
#include "common/arithmetic.h"
#include "common/clones.h"

#define INLINE static inline __attribute__((always_inline))

enum {
    STATES = 64,
    ROUND = 6,
    LANES = 8,
    VECTORS = STATES / LANES,
    /* In a round, a metric then stays within 465 of 0, which its ten bits hold. */
    METRIC_OF_STATE_0 = 75,
    START_PENALTY = 300,
    /* In rounds. Survivors merge well within the depth, even when punctured to rate 5/6. */
    WINDOW = 128,
    DEPTH = 40
};

typedef int16_t metrics __attribute__((vector_size(LANES * sizeof(int16_t))));

void llrs_to_soft_bits(const float* llrs, size_t count, double llr_clip, int8_t* soft)
{
    /* Beyond an LLR of 10, the steps would be too coarse for the weak ones. */
    quantise_llrs(llrs, count, (float)(VITERBI_MAX_SOFT / min(llr_clip, 10)), VITERBI_MAX_SOFT,
                  soft);
}

/* The input of `delay` steps before, in an index at that step of a round. */
INLINE int input_in(int index, int step, int delay)
{
    return index >> (ROUND - 1 - step + delay) % ROUND & 1;
}

/* -1 where a coded bit is 1, on the branch whose input equals the one that it drops. */
INLINE int sign_of(int index, int step, int output)
{
    return 1 - 2 * (input_in(index, step, 2) ^ input_in(index, step, 3) ^
                    input_in(index, step, output ? 1 : 5));
}

INLINE metrics signed_by_lane(int8_t soft, int step, int output)
{
    const metrics signs = {sign_of(0, step, output), sign_of(1, step, output),
                           sign_of(2, step, output), sign_of(3, step, output),
                           sign_of(4, step, output), sign_of(5, step, output),
                           sign_of(6, step, output), sign_of(7, step, output)};
    return signs * STATES * soft;
}

INLINE metrics lanes_exchanged(metrics m, int bit)
{
    return (metrics){m[0 ^ bit], m[1 ^ bit], m[2 ^ bit], m[3 ^ bit],
                     m[4 ^ bit], m[5 ^ bit], m[6 ^ bit], m[7 ^ bit]};
}

INLINE metrics least(metrics a, metrics b)
{
    metrics result;
    for (int lane = 0; lane < LANES; lane++)
        result[lane] = a[lane] < b[lane] ? a[lane] : b[lane];
    return result;
}

INLINE void add_compare_select(metrics* paths, int step, const int8_t* soft)
{
    const int bit = STATES / 2 >> step;
    const metrics first = signed_by_lane(soft[0], step, 0);
    const metrics second = signed_by_lane(soft[1], step, 1);
    metrics next[VECTORS];
#pragma GCC unroll 8
    for (int i = 0; i < VECTORS; i++) {
        const int sign = sign_of(i * LANES, step, 0);
        const metrics cost =
            sign == sign_of(i * LANES, step, 1) ? first + second : first - second;
        const metrics other =
            bit < LANES ? lanes_exchanged(paths[i], bit) : paths[i ^ bit / LANES];
        next[i] = sign > 0 ? least(paths[i] + cost, other - cost)
                           : least(paths[i] - cost, other + cost);
    }
#pragma GCC unroll 8
    for (int i = 0; i < VECTORS; i++)
        paths[i] = next[i];
}

/* From the metrics that the last round left to those of this one. */
ALSO_FOR_AVX2 static void run_round(const metrics* before, const int8_t* soft, size_t steps,
                                    metrics* after)
{
    const int16_t level = (int16_t)(METRIC_OF_STATE_0 * STATES - (before[0][0] & -STATES));
    metrics paths[VECTORS];
#pragma GCC unroll 8
    for (int i = 0; i < VECTORS; i++)
        paths[i] = (before[i] & -STATES) + level +
                   ((metrics){0, 1, 2, 3, 4, 5, 6, 7} + (int16_t)(i * LANES));
#pragma GCC unroll 6
    for (int step = 0; step < ROUND; step++)
        if ((size_t)step < steps)
            add_compare_select(paths, step, soft + 2 * step);
#pragma GCC unroll 8
    for (int i = 0; i < VECTORS; i++)
        after[i] = paths[i];
}

/* From state 0 after round `end` - 1. Writes the inputs of the rounds from `first`, a multiple
 * of four, up to the byte `limit`. */
static void trace_back(const int16_t (*ring)[STATES], size_t first, size_t end, size_t limit,
                       uint8_t* bytes)
{
    uint8_t states[WINDOW + 4] = {0};
    for (size_t round = end - 1; round > first; round--)
        states[round - 1 - first] = ring[round % WINDOW][states[round - first]] & (STATES - 1);
    for (size_t byte = first / 4 * 3, i = 0; byte < limit; byte += 3, i += 4) {
        const uint8_t three[] = {(uint8_t)(states[i] << 2 | states[i + 1] >> 4),
                                 (uint8_t)(states[i + 1] << 4 | states[i + 2] >> 2),
                                 (uint8_t)(states[i + 2] << 6 | states[i + 3])};
        for (size_t own = 0; own < 3 && byte + own < limit; own++)
            bytes[byte + own] = three[own];
    }
}

void viterbi_decode(const int8_t* soft, size_t bits, uint8_t* bytes)
{
    union {
        metrics vectors[WINDOW][VECTORS];
        int16_t by_state[WINDOW][STATES];
    } ring;
    const size_t steps = bits + VITERBI_TAIL_BITS;
    size_t first = 0;
    size_t round = 0;
    for (int state = 0; state < STATES; state++)
        ring.by_state[WINDOW - 1][state] = state ? START_PENALTY * STATES : 0;
    for (; round * ROUND < steps; round++) {
        if (round == first + WINDOW) {
            trace_back(ring.by_state, first, round, (round - DEPTH) / 4 * 3, bytes);
            first = round - DEPTH;
        }
        run_round(ring.vectors[(round + WINDOW - 1) % WINDOW], soft + 2 * ROUND * round,
                  steps - round * ROUND, ring.vectors[round % WINDOW]);
    }
    trace_back(ring.by_state, first, round, (bits + 7) / 8, bytes);
}
