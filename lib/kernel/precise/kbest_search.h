/* SPDX-License-Identifier: GPL-3.0-or-later */
/* K-best: a breadth-first search that keeps the best kbest_width paths at each layer. Paths
 * compete by the MMSE metric, which foresees the layers to come; leaves by their distance. */
#pragma once

#include "precise/bit_costs.h"
#include "precise/precise.h"

enum { KBEST_MAX_CHILDREN = 16 };

/* The nearest levels that each path tries at a layer. */
static inline int kbest_children(const detector_plan* plan, int levels)
{
    const int maximum =
        plan->kbest_width < KBEST_MAX_CHILDREN ? plan->kbest_width : KBEST_MAX_CHILDREN;
    return levels < maximum ? levels : maximum;
}

typedef struct {
    double metric, centre;
    int parent, level;
} kbest_candidate;

/* Keeps the `width` least metrics in order. Returns the new count. */
static inline int kbest_insert(kbest_candidate* sorted, int count, int width,
                               kbest_candidate next)
{
    int rank = count;
    for (; rank > 0 && next.metric < sorted[rank - 1].metric; rank--)
        if (rank < width)
            sorted[rank] = sorted[rank - 1];
    if (rank < width)
        sorted[rank] = next;
    return count < width ? count + 1 : width;
}

/* Returns the distance of the best leaf. */
double kbest_levels(precise_state* current, int* levels);

/* list_llrs() over the list and whatever `distances` already holds. `known_gap` is a least
 * width. */
void kbest_llrs(precise_state* current, bit_costs* distances, double known_gap, double clip,
                float* llrs);

/* Max-log LLRs of a list. It lacks most counter-hypotheses, so a bit is no surer than the
 * `width` of its distances, or than its MMSE LLR. The last matters when one weak stream fills
 * the list. */
void list_llrs(precise_state* current, const bit_costs* distances, double width, double clip,
               float* llrs);
