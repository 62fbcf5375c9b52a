/* SPDX-License-Identifier: GPL-3.0-or-later */
/* K-best: a breadth-first search that keeps the kbest_width best paths at each step. With x the
 * MMSE estimate and G its error's covariance, paths compete by the part so far of
 *
 *     metric = (s - x)' G^-1 (s - x),
 *
 * which foresees the steps to come. Leaves compete by their `cost`, |y - H s|^2 less a
 * constant.
 *
 *     LLR = (least cost with the bit 0 - least with the bit 1) / noise_var
 *
 * The list lacks most counter-hypotheses, so a bit is no surer than the `spread` of its costs,
 * or than its MMSE LLR. The last matters when one weak stream fills the list. */
#pragma once

#include "precise/precise.h"

enum { KBEST_MAX_CHILDREN = 16 };

/* The nearest levels that each path tries on a grid. */
static inline int kbest_children(const detector_plan* plan, int levels)
{
    return (int)min_size(min_size(plan->kbest_width, KBEST_MAX_CHILDREN), levels);
}

void kbest_levels(precise_state* current, int* levels);
void kbest_llrs(precise_state* current, float* llrs);
