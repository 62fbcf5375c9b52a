/* SPDX-License-Identifier: GPL-3.0-or-later */
/* K-best detection, at the same cost for every codeword. precise/kbest.h has the method. */
#include "precise/kbest.h"

const algorithm algorithm_kbest = {.name = "kbest",
                                   .hard_decision = kbest_levels,
                                   .soft_output = kbest_llrs,
                                   .lanes = LANES_KBEST,
                                   .lacks_log_map = true};
