/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Layered min-sum decoding. Each check in turn takes its old messages r out of its bits'
 * posteriors P, and puts new ones in:
 *
 *     q_i  = P_i - r_i                                  `others`
 *     r_i' = prod_{j != i} sign q_j * f(min_{j != i} |q_j|)
 *     P_i' = q_i + r_i'
 *
 * Only the least and the second least |q| of a check can be that minimum. Sum-product's message
 * is weaker than the minimum, the more so the nearer the other |q| are, and f allows for that.
 *
 * Where P saturates, the message that is kept is the part that fitted. P thus stays the sum of
 * the channel's LLR and the messages, and P less the channel's LLR is extrinsic. */
#include "coding/ldpc/min_sum.h"

#include "coding/ldpc/bytes.h"

enum { MAX_VECTORS = MAX_LIFTING / BYTE_LANES };

/* In steps. They gave the fewest lost frames over rates from 1/5 to 5/6, with and without
 * fading. */
enum { OFFSET = 2, NEAR = 5 };

/* What the checks in a vector's lanes know of their bits. */
typedef struct {
    bytes least, second, sign;
} summary;

/* Leaves q in place of the messages. */
INLINE summary read_checks(const int8_t* posteriors, const block_places* places, int degree,
                           bytes* messages)
{
    summary checks = {all(INT8_MAX), all(INT8_MAX), all(0)};
    for (int i = 0; i < degree; i++) {
        const bytes others = minus(load(posteriors + places[i].in_turn), messages[i]);
        const bytes size = magnitude(others);
        messages[i] = others;
        checks.sign ^= others;
        checks.second = lesser(checks.second, greater(checks.least, size));
        checks.least = lesser(checks.least, size);
    }
    return checks;
}

/* f: an offset, but a small minimum keeps half of itself. */
INLINE bytes weakened(bytes minimum, bytes offset)
{
    const bytes half = mean(excess(minimum, all(1)), all(0));
    return lesser(greater(excess(minimum, offset), half), all(MESSAGE_LIMIT));
}

INLINE void write_checks(summary checks, const block_places* places, int degree,
                         int second_copy, bytes* messages, int8_t* posteriors)
{
    const bytes nearness = excess(all(NEAR), excess(checks.second, checks.least));
    const bytes to_most = weakened(checks.least, plus(all(OFFSET), mean(nearness, all(0))));
    const bytes to_weakest = weakened(checks.second, all(OFFSET));
    for (int i = 0; i < degree; i++) {
        const bytes others = messages[i];
        const bytes size =
            raised_where_equal(magnitude(others), checks.least, to_weakest, to_most);
        const bytes posterior = plus(others, with_sign(size, checks.sign ^ others));
        int8_t* column = posteriors + places[i].column;
        messages[i] = minus(posterior, others);
        store(column, posterior);
        if (second_copy)
            store(column + second_copy, posterior);
    }
}

INLINE void update_rows(const min_sum_state* state, int vectors, int second_copy)
{
    const int* starts = state->code->row_starts;
    int8_t* posteriors = state->posteriors;
    const block_places* places = state->places;
    bytes* messages = (bytes*)state->messages;
    for (const int* end = starts + state->code->rows; starts < end; starts++) {
        const int degree = starts[1] - starts[0];
        summary checks[MAX_VECTORS];
        for (int v = 0; v < vectors; v++)
            checks[v] =
                read_checks(posteriors + v * BYTE_LANES, places, degree, messages + v * degree);
        /* The last vector spills into the second copy, so it goes first. */
        for (int v = vectors - 1; v >= 0; v--)
            write_checks(checks[v], places, degree, second_copy, messages + v * degree,
                         posteriors + v * BYTE_LANES);
        places += degree;
        messages += vectors * degree;
    }
}

static void iterate(const min_sum_state* state)
{
    if (state->code->lifting == 1)
        update_rows(state, 1, 0);
    else
        update_rows(state, state->vectors, state->width);
}

/* From a bit for each lane of that vector to a bit for each frame. */
INLINE uint64_t frames_of(const min_sum_state* state, int vector, uint64_t lanes)
{
    const int used = state->width - vector * BYTE_LANES;
    if (used < 64)
        lanes &= (UINT64_C(1) << used) - 1;
    if (state->frames == 1)
        return lanes != 0;
    uint64_t frames = 0;
    for (int lane = 0; lane < used; lane += state->frames)
        frames |= lanes >> lane;
    return frames;
}

static uint64_t solved(const min_sum_state* state, uint64_t frames)
{
    const int* starts = state->code->row_starts;
    for (int row = 0; frames && row < state->code->rows; row++) {
        for (int v = 0; v < state->vectors; v++) {
            bytes sign = all(0), least = all(1);
            for (int i = starts[row]; i < starts[row + 1]; i++) {
                const bytes posterior =
                    load(state->posteriors + state->places[i].at_rest + v * BYTE_LANES);
                sign ^= posterior;
                least = lesser(least, posterior);
            }
            /* Without the test for 0, a frame of erasures would pass as the all-zero codeword.
             */
            frames &= ~frames_of(state, v, negative_lanes(sign | (least == 0)));
        }
    }
    return frames;
}

const min_sum_engine ENGINE_NAME = {ISA_NAME, BYTE_LANES, iterate, solved};
