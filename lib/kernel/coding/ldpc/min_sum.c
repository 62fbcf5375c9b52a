/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Layered decoding. Each check in turn takes its old messages r out of its bits' posteriors P,
 * and puts new ones in:
 *
 *     q_i  = P_i - r_i                                  `others`
 *     r_i' = the product of sign q_j, times the box-plus of |q_j|, over all j but i
 *     P_i' = q_i + r_i'
 *
 * Min-sum takes the least |q_j| for that box-plus. Here it is taken over the three least of the
 * check, as in lambda-min decoding, which loses far less. The weakest bit gets that of the
 * second and third, and all others that of all three.
 *
 * Where P saturates, the message that is kept is the part that fitted. P thus stays the sum of
 * the channel's LLR and the messages, and P less the channel's LLR is extrinsic. */
#include "coding/ldpc/min_sum.h"

#include "coding/ldpc/bytes.h"

enum { MAX_VECTORS = MAX_LIFTING / BYTE_LANES };

/* ln(1 + e^-x) is about (NEAR - x) / 4 in steps, and 0 beyond. */
enum { NEAR = 10 };

/* What the checks in a vector's lanes know of their bits. */
typedef struct {
    bytes least, second, third, sign;
} summary;

/* Leaves q in place of the messages. */
INLINE summary read_checks(const int8_t* posteriors, const block_places* places, int degree,
                           bytes* messages)
{
    summary checks = {all(INT8_MAX), all(INT8_MAX), all(INT8_MAX), all(0)};
    for (int i = 0; i < degree; i++) {
        const bytes others = minus(load(posteriors + places[i].in_turn), messages[i]);
        const bytes size = magnitude(others);
        messages[i] = others;
        checks.sign ^= others;
        checks.third = lesser(checks.third, greater(checks.second, size));
        checks.second = lesser(checks.second, greater(checks.least, size));
        checks.least = lesser(checks.least, size);
    }
    return checks;
}

/* Of two magnitudes, min(a, b) - ln(1 + e^-|a - b|) + ln(1 + e^-(a + b)). */
INLINE bytes box_plus(bytes a, bytes b)
{
    const bytes least = lesser(a, b);
    const bytes loss =
        excess(excess(all(NEAR), excess(greater(a, b), least)), excess(all(NEAR), plus(a, b)));
    return excess(least, mean(mean(loss, all(0)), all(0)));
}

INLINE void write_checks(summary checks, const block_places* places, int degree,
                         int second_copy, bytes* messages, int8_t* posteriors)
{
    const bytes to_weakest = lesser(box_plus(checks.second, checks.third), all(MESSAGE_LIMIT));
    const bytes to_most = box_plus(checks.least, to_weakest);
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
