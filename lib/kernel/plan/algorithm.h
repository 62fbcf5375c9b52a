/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What a detection algorithm is and can do. Each file in algorithms/ fills in one. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct precise_state;
struct detector_plan;

typedef enum { FILTER_NONE, FILTER_BOX, FILTER_MMSE, FILTER_ZF } filter_kind;
typedef enum {
    LANES_NONE,
    LANES_SEARCH,
    LANES_KBEST,
    LANES_LORD,
    LANES_LINEAR,
    LANES_ITERATIVE
} lane_method;

typedef struct {
    const char* name;
    /* The double-precision path. The first gives a level for each dimension. The second is NULL
     * for an algorithm with no soft output. */
    void (*hard_decision)(struct precise_state* current, int* levels);
    void (*soft_output)(struct precise_state* current, float* llrs);
    /* Optional: fills the plan's own constants. */
    void (*prepare)(struct detector_plan* plan);
    /* The vector path, if any, and the linear filter that it needs. */
    lane_method lanes;
    filter_kind filter;
    bool needs_full_rank;
    bool needs_one_grid;
    bool takes_priors;
    bool lacks_log_map;
    bool sums_exactly;       /* its lanes are `lord`'s, with no window and no approximate sum */
    bool is_strictly_linear; /* it takes every symbol as circular, even a real one */
    int default_iterations;
    bool propagates_expectations; /* or else cancels with the posteriors themselves */
} algorithm;
