/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The layered orthogonal lattice detector (LORD). precise/lord.h has the method. */
#include "precise/lord.h"

static void soft_output(precise_state* current, float* llrs)
{
    lord_llrs(current, NULL, current->plan->llr_clip, llrs);
}

const algorithm algorithm_lord = {.name = "lord",
                                  .hard_decision = lord_levels,
                                  .soft_output = soft_output,
                                  .lanes = LANES_LORD,
                                  .takes_priors = true};
