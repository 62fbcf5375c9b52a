/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What a search that reached max_nodes answers. Depth first, it may have spent all its nodes in
 * one corner of the tree, so a detector of fixed cost looks at the rest. Those nodes are not
 * counted. */
#pragma once

#include "precise/precise.h"

/* If the budget was hit, replaces `levels` by K-best's point where that is nearer than
 * `distance`. Returns the distance of the point that stays. */
double back_up_levels(precise_state* current, double distance, int* levels);

/* The LLRs of single_tree_search(). If the budget is hit, `lord`'s lists add to them, with any
 * priors, and they never claim more than half the clip. */
void search_backed_up_llrs(precise_state* current, const search_tree* tree, const int* start,
                           float* llrs);
