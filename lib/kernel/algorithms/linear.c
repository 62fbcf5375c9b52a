/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Linear detection by the unbiased MMSE and the zero-forcing (ZF) equaliser:
 *
 *     x = (H'H + a I)^-1 H' y,   a = noise_var / Es for MMSE, and 0 for ZF.
 *
 * Each entry is divided by its bias, and then sliced, or soft demapped at its own SINR.
 *
 * `mmse` and `zf` work on the real dimensions that the constellation uses. For BPSK that makes
 * them widely linear: they need not null what a stream never sends. `mmse-strict` and
 * `zf-strict` are the textbook's, which invert the complex H whatever is sent. */
#include "precise/equaliser.h"

static void hard_decision(precise_state* current, int* levels)
{
    linear_levels(current, linear_regularisers(current->plan), levels);
}

static void soft_output(precise_state* current, float* llrs)
{
    linear_llrs(current, linear_regularisers(current->plan), llrs);
}

const algorithm algorithm_mmse = {.name = "mmse",
                                  .hard_decision = hard_decision,
                                  .soft_output = soft_output,
                                  .lanes = LANES_LINEAR,
                                  .filter = FILTER_MMSE};

const algorithm algorithm_zf = {.name = "zf",
                                .hard_decision = hard_decision,
                                .soft_output = soft_output,
                                .lanes = LANES_LINEAR,
                                .filter = FILTER_ZF,
                                .needs_full_rank = true};

const algorithm algorithm_mmse_strict = {.name = "mmse-strict",
                                         .hard_decision = hard_decision,
                                         .soft_output = soft_output,
                                         .lanes = LANES_LINEAR,
                                         .filter = FILTER_MMSE,
                                         .is_strictly_linear = true};

const algorithm algorithm_zf_strict = {.name = "zf-strict",
                                       .hard_decision = hard_decision,
                                       .soft_output = soft_output,
                                       .lanes = LANES_LINEAR,
                                       .filter = FILTER_ZF,
                                       .needs_full_rank = true,
                                       .is_strictly_linear = true};
