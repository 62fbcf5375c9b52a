/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Maximum-likelihood (ML) detection by a Schnorr-Euchner sphere decoder, and max-log LLRs by a
 * single tree search (precise/single_tree_search.h). Over all codewords,
 *
 *     s = argmin |y - H s|^2,   LLR = (min with the bit 0 - min with the bit 1) / noise_var. */
#include "precise/budget.h"
#include "precise/closest_point.h"
#include <math.h>

static void hard_decision(precise_state* current, int* levels)
{
    back_up_levels(current, closest_point(current, NULL, INFINITY, INFINITY, levels), levels);
}

static void soft_output(precise_state* current, float* llrs)
{
    int levels[MAX_DIMS];
    closest_point(current, NULL, INFINITY, INFINITY, levels);
    search_backed_up_llrs(current, tree_within(current, NULL, current->noise_var), levels,
                          llrs);
}

const algorithm algorithm_ml = {.name = "ml",
                                .hard_decision = hard_decision,
                                .soft_output = soft_output,
                                .prepare = prepare_closest_point,
                                .lanes = LANES_SEARCH,
                                .takes_priors = true};
