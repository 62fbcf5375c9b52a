/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What every stage is given: the call, its sizes, and one thread's scratch memory. */
#pragma once

#include "lanes/retry.h"
#include "lanes/simd/exponential.h"
#include "lanes/simd/hermitian.h"
#include "lanes/tables.h"

enum { MAX_AXIS_BITS = 7, MAX_BITS = MAX_SHAPE_DIMS * MAX_AXIS_BITS };
_Static_assert(1 << MAX_AXIS_BITS == MAX_LANE_LEVELS, "the bits must cover the levels");

/* The complex engines of a fixed size serve one grid, so they keep one edge and one regulariser
 * for all layers. In the others each layer has its own. */
enum { LAYERS_DIFFER = PARTS == 1 || !IS_FIXED, LAYER_VALUES = LAYERS_DIFFER ? MAX_LAYERS : 1 };
#define OF_LAYER(k) (LAYERS_DIFFER ? (k) : 0)

/* H' C^-1 H, for the noise covariance C: its diagonal, then its lower triangle in real and
 * imaginary parts. */
typedef struct {
    vec values[MAX_TX * MAX_TX];
} antenna_correlation;

/* Nothing in it lasts from one group to the next. It is no local variable, since a scheduler's
 * thread may have a small stack. */
typedef struct {
    antenna_correlation correlation;
    hermitian matrices[2];
    cvec distortion_system[MAX_TX][MAX_TX];
    vec llrs[MAX_BITS], other_llrs[MAX_BITS], priors[MAX_BITS];
} lane_scratch;

typedef struct {
    const detector_plan* plan;
    const lane_tables* tables;
    const detect_job* job;
    precise_state* precise;
    lane_retry* retry; /* or NULL */
    lane_scratch* scratch;
    real* staged;     /* a group's channels or samples */
    cvec* spare;      /* one channel matrix */
    vec* point_costs; /* by label */
} lane_context;

typedef struct {
    int layers, dims, n_tx, n_rx, slots;
    int channels; /* 1, or one for each slot */
    bool has_code, two_axes;
} lane_shape;

INLINE lane_shape shape_of_plan(const detector_plan* plan)
{
    const mimodet_scheme* scheme = plan->scheme;
    return (lane_shape){scheme->dims / PARTS, scheme->dims,
                        scheme->n_tx,         scheme->n_rx,
                        scheme->code.slots,   plan->channel_slots,
                        needs_basis(scheme),  PARTS == 2 || scheme->grid.axis_count == 2};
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

static inline bool fits(const detector_plan* plan)
{
#ifdef FIXED_LAYERS
    const lane_shape shape = shape_of_plan(plan);
    if (shape.layers != MAX_LAYERS || shape.n_tx != MAX_TX || shape.slots != MAX_SLOTS ||
        (FIXED_RX && shape.n_rx != FIXED_RX) || shape.has_code != HAS_CODE || !shape.two_axes ||
        shape.channels > 1 || (!LAYERS_DIFFER && plan->scheme->is_mixed))
        return false;
#endif
    return plan->scheme->paired == (PARTS == 2) && plan->scheme->has_lists == HAS_LISTS;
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

/* Passes on the codeword `index`, whose result rounding leaves in doubt. */
INLINE void try_more_precisely(const lane_context* context, size_t index)
{
    if (!IS_DOUBLE && context->retry)
        retry_later(context->retry, context->job, context->precise, index);
    else
        precise_detect(context->precise, context->job, index);
}

INLINE int symbol_count(const lane_context* context)
{
    return shape_of(context).dims / (shape_of(context).two_axes ? 2 : 1);
}

/* The highest level of a dimension, counted from the middle of its grid. */
INLINE real edge_of(const lane_context* context, int dim)
{
    return context->tables->edges[LAYERS_DIFFER ? dim : 0];
}

/* Whether this scheme's layers do have different edges and regularisers. */
INLINE bool layers_need_sorting(const lane_context* context)
{
    return LAYERS_DIFFER && (PARTS == 1 || context->plan->scheme->is_mixed);
}
