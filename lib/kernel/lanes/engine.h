/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The vector path: one codeword in each lane, first in single precision, and then in double if
 * that leaves it in doubt. engine.c is compiled once for each precision, instruction set and
 * shape, and a detector picks its copies when it is created. */
#pragma once

#include "precise/precise.h"

/* With more levels, rounding in single precision nears the distance between points. */
enum { MAX_LANE_LEVELS = 128 };
/* Without Gray labels, the lanes demap every point, and larger constellations are too many. */
enum { MAX_DEMAPPED_BITS = 10 };

/* Whether a layer is anything else than one antenna's symbol on a common grid. */
static inline bool needs_basis(const mimodet_scheme* scheme)
{
    return !scheme->paired || scheme->code.kind != CODE_NONE || scheme->is_mixed;
}

typedef struct lane_tables lane_tables;
typedef struct lane_retry lane_retry;

typedef struct {
    bool is_double;
    bool (*fits)(const detector_plan* plan);
    /* What all threads share. NULL if memory is short. */
    lane_tables* (*create_tables)(const detector_plan* plan);
    void (*destroy_tables)(lane_tables* tables);
    /* One thread's workspace. Release it with volk_free(). */
    void* (*create)(const detector_plan* plan, const lane_tables* tables);
    /* Takes periods from the job until none is left. What the lanes cannot settle goes to
     * `retry`, or to `precise` if that is NULL. The doubles take only the jobs of retry.c. */
    void (*run)(void* workspace, detect_job* job, precise_state* precise, lane_retry* retry);
} lane_engine;

/* The copy for this plan and for mimodet_isa(). NULL if that has none in this precision. */
const lane_engine* lane_engine_for(const detector_plan* plan, bool is_double);
