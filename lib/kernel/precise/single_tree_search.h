/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Max-log LLRs by a single tree search (STS), after Studer, Wenk, Burg and Bolcskei,
 * "Soft-Output Sphere Decoding: Performance and Implementation Aspects". One depth-first pass
 * keeps the ML metric and each bit's best counter-hypothesis. */
#pragma once

#include "precise/bit_costs.h"
#include "precise/precise.h"

/* The max-log costs of all bits, extrinsic if the codeword has priors. `start` is a good
 * point's levels, whose cost bounds the search from its first node. Returns the best leaf's
 * cost. */
double single_tree_search(precise_state* current, const search_tree* tree, const int* start,
                          bit_costs* costs);
