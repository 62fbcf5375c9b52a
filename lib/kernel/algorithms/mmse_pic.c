/* SPDX-License-Identifier: GPL-3.0-or-later */
/* MMSE parallel interference cancellation (PIC), after Studer, Fateh and Seethaler, "ASIC
 * Implementation of Soft-Input Soft-Output MIMO Detection Using MMSE Parallel Interference
 * Cancellation". With each stream's soft symbol m and its variance v,
 *
 *     x_k = w_k' (y - sum over j != k of h_j m_j),   w_k = (H V H' + noise_var I)^-1 h_k,
 *
 * is demapped without its bias. An iteration's soft symbols come from the posteriors of the one
 * before. Priors join them in the last iteration, so that the LLRs stay extrinsic. */
#include "precise/soft_cancellation.h"

const algorithm algorithm_mmse_pic = {.name = "mmse-pic",
                                      .hard_decision = soft_cancellation_levels,
                                      .soft_output = soft_cancellation_llrs,
                                      .lanes = LANES_ITERATIVE,
                                      .takes_priors = true,
                                      .default_iterations = 2};
