/* SPDX-License-Identifier: GPL-3.0-or-later */
/* K-best for point lists: each step keeps the kbest_width cheapest paths, a whole symbol at a
 * time. */
#pragma once

#include "precise/point_tree.h"

/* Returns the cost of the dearest leaf less that of the cheapest. */
double offer_kbest_leaves(precise_state* current, const search_tree* tree,
                          point_leaves* leaves);

void point_kbest(precise_state* current, int32_t* labels, float* llrs);
