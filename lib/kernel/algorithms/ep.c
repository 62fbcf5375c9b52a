/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Expectation propagation (EP), after Cespedes, Olmos, Sanchez-Fernandez and Perez-Cruz,
 * "Expectation Propagation Detection for High-Order High-Dimensional MIMO Systems". The model
 * is real-valued: I and Q of each stream have a Gaussian each in place of their levels. An
 * iteration takes
 *
 *     cavity    = the stream's marginal under the MMSE filter / its Gaussian,
 *     posterior = cavity * constellation * priors,
 *     Gaussian  = the Gaussian with the posterior's moments / cavity, with damping.
 *
 * Labels and max-log LLRs come from the last cavity. */
#include "precise/soft_cancellation.h"

const algorithm algorithm_ep = {.name = "ep",
                                .hard_decision = soft_cancellation_levels,
                                .soft_output = soft_cancellation_llrs,
                                .lanes = LANES_ITERATIVE,
                                .takes_priors = true,
                                .default_iterations = 4,
                                .propagates_expectations = true};
