/* SPDX-License-Identifier: GPL-3.0-or-later */
/* K-best detection: a breadth-first tree search at the same cost for every codeword. Each layer
 * keeps the K paths of least metric. Over the list that is left,
 *
 *     s = argmin |y - H s|^2,   LLR = (min with the bit 0 - min with the bit 1) / noise_var. */
#include "precise/kbest_search.h"
#include "precise/point_kbest.h"

static void decide(precise_state* current, int* levels)
{
    kbest_levels(current, levels);
}

static void soft_demap(precise_state* current, float* llrs)
{
    bit_costs distances;
    bit_costs_clear(&distances, current->plan->scheme);
    kbest_llrs(current, &distances, 0, current->plan->llr_clip, llrs);
}

const algorithm algorithm_kbest = {.name = "kbest",
                                   .decide = decide,
                                   .soft_demap = soft_demap,
                                   .detect = point_kbest,
                                   .lanes = LANES_KBEST};
