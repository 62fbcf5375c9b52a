/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The sizes that this copy of the engine serves. A size that the build fixes lets the compiler
 * unroll its loops and keep their values in registers.
 *
 * PARTS is 2 if a layer is a complex symbol, and 1 if it is a real dimension. HAS_CODE is 0 if
 * the symbols go straight to the antennas. HAS_LISTS is 1 for point lists, and 0 for a grid. */
#pragma once

#include "lanes/engine.h"
#include "lanes/vector.h"

#ifndef FIXED_RX
#define FIXED_RX 0 /* any number */
#endif

#ifndef HAS_LISTS
#define HAS_LISTS 0
#endif

#ifdef FIXED_LAYERS
enum { MAX_LAYERS = FIXED_LAYERS, MAX_TX = FIXED_TX, MAX_SLOTS = FIXED_SLOTS, IS_FIXED = 1 };
#else
enum {
    MAX_LAYERS = MAX_DIMS / PARTS,
    MAX_TX = MIMODET_MAX_TX,
    MAX_SLOTS = MIMODET_MAX_SLOTS,
    IS_FIXED = 0
};
#endif

/* Larger trees overflow the registers either way, and would only compile slowly. */
#if defined(FIXED_LAYERS) && FIXED_LAYERS <= 4 && !defined(SANITIZED)
#define UNROLL _Pragma("GCC unroll 16")
enum { IS_UNROLLED = 1 };
#else
#define UNROLL
enum { IS_UNROLLED = 0 };
#endif

enum { MAX_SHAPE_DIMS = MAX_LAYERS * PARTS, MAX_PAIRS = MAX_LAYERS * (MAX_LAYERS - 1) / 2 };

enum {
    MAX_RX = FIXED_RX ? FIXED_RX : MIMODET_MAX_RX,
    MAX_AXIS_BITS = 7,
    MAX_BITS = MAX_SHAPE_DIMS * MAX_AXIS_BITS
};
_Static_assert(1 << MAX_AXIS_BITS == MAX_LANE_LEVELS, "the bits must cover the levels");

/* A complex grid has one regulariser and edge for all layers. Others have those of the layer's
 * first dimension. */
enum { AXIS_VALUES = PARTS == 2 && !HAS_LISTS ? 1 : MAX_SHAPE_DIMS };
#define OF_LAYER(k) (PARTS == 2 && !HAS_LISTS ? 0 : (k)*PARTS)

/* NOLINTNEXTLINE(bugprone-macro-parentheses): `i` is declared here */
#define FOR(i, first, end) UNROLL for (int i = (first), i##_end = (end); (i) < i##_end; (i)++)

typedef struct {
    const detector_plan* plan;
    const lane_tables* tables;
    const detect_job* job;
    precise_state* precise;
    float* staged; /* room for a group's channels or samples */
    cvec* spare;   /* room for one channel matrix */
    char* rooms;   /* for LOCAL() */
} lane_context;

/* Declares `type name[count]`. If that is large, it lies in a room of the workspace that
 * belongs to this line alone, since a scheduler's thread may have a small stack. */
enum {
    MAX_BYTES_ON_STACK = IS_UNROLLED ? 28 << 10 : 4 << 10,
    /* An odd number of vectors, so that the rooms start in different cache sets. */
    LANE_ROOM_BYTES = sizeof(vec) * (1025 + 100 * MAX_LAYERS)
};
/* NOLINTBEGIN(bugprone-macro-parentheses): `name` is declared here */
#define LOCAL(context, type, name, count)                                                      \
    _Static_assert(sizeof(type) * (count) <= LANE_ROOM_BYTES, "it must fit a room");           \
    type name##_on_stack[sizeof(type) * (count) <= MAX_BYTES_ON_STACK ? (count) : 0];          \
    type* restrict const name =                                                                \
        sizeof name##_on_stack                                                                 \
            ? name##_on_stack                                                                  \
            : (type*)((context)->rooms + (size_t)LANE_ROOM_BYTES * __COUNTER__)
/* NOLINTEND(bugprone-macro-parentheses) */

typedef struct {
    int layers, dims, n_tx, n_rx, slots;
    int channels; /* 1, or one for each slot */
    bool has_code, two_axes;
} lane_shape;

INLINE lane_shape shape_of_plan(const detector_plan* plan)
{
    const mimodet_scheme* scheme = plan->scheme;
    return (lane_shape){scheme->dims / PARTS,
                        scheme->dims,
                        scheme->n_tx,
                        scheme->n_rx,
                        scheme->code.slots,
                        plan->channel_slots,
                        PARTS == 1 || scheme->code.kind != CODE_NONE,
                        PARTS == 2 || scheme->grid.axis_count == 2};
}

INLINE lane_shape shape_of(const lane_context* context)
{
#ifdef FIXED_LAYERS
    const int n_rx = FIXED_RX ? FIXED_RX : context->plan->scheme->n_rx;
    return (lane_shape){MAX_LAYERS, MAX_SHAPE_DIMS, MAX_TX, n_rx, MAX_SLOTS, 1, HAS_CODE, true};
#else
    return shape_of_plan(context->plan);
#endif
}

static bool fits(const detector_plan* plan)
{
#ifdef FIXED_LAYERS
    const lane_shape shape = shape_of_plan(plan);
    if (shape.layers != MAX_LAYERS || shape.n_tx != MAX_TX || shape.slots != MAX_SLOTS ||
        (FIXED_RX && shape.n_rx != FIXED_RX) || shape.has_code != HAS_CODE || !shape.two_axes ||
        shape.channels > 1)
        return false;
#endif
    return plan->scheme->paired == (PARTS == 2) && (plan->scheme->list_count > 0) == HAS_LISTS;
}

/* Which of a codeword's channels a slot meets. */
INLINE int channel_of_slot(lane_shape shape, int slot)
{
    return shape.channels > 1 ? slot : 0;
}

/* Consecutive codewords, one a lane. Lanes past `count` repeat the last. */
typedef struct {
    size_t first;
    int count;
} lane_group;

INLINE unsigned lanes_in_use(lane_group group)
{
    return (1U << group.count) - 1;
}

INLINE int symbol_count(const lane_context* context)
{
    return shape_of(context).dims / (shape_of(context).two_axes ? 2 : 1);
}
