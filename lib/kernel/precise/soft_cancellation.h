/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The iteration that `ep` and `mmse-pic` share; their files in algorithms/ have the methods. A
 * stream is a real dimension if splits_axes() says so, and wherever the scheme is not
 * complex-linear. Otherwise it is a complex symbol.
 *
 *     cavity    = a stream's marginal under the MMSE filter / its own Gaussian
 *     posterior = cavity * constellation * priors
 *     Gaussian  = from the posterior's mean and variance
 *
 * A `belief` is kept as -ln P(x) = weight x^2 - 2 pull x in each dimension, with x in steps
 * from the middle. So a stream that is not received needs no division by zero.
 *
 * With B bits a symbol, the LLRs of `mmse-pic` are at most 3/B of its last pass's, or 2.5/B off
 * a Gray grid, and the rest of its first's. Priors enter only the last pass, and that first
 * one, which then runs apart. Otherwise a stream's prior would come back to it through the
 * others. */
#pragma once

#include "precise/precise.h"

/* The least variance of a dimension's posterior. Less would make a wrong decision final. EP's
 * Gaussians take only a damped share of it, and 1e-3 would add a third to its errors. */
static inline float min_posterior_variance(const detector_plan* plan)
{
    return plan->algorithm->propagates_expectations ? 1e-4F : 1e-3F;
}

/* EP's posterior may still be this many times as narrow as its cavity. Otherwise a strong
 * stream would never be cancelled, and a wrong prior on it never overruled. */
static const float ep_narrowing_reach = 16;
/* EP keeps a Gaussian unless the posterior is this much narrower than the cavity. At 1, a broad
 * cavity would leave that to rounding. */
static const float ep_min_narrowing = 1.01F;
/* As a multiple of the stream's own energy: beyond this a regulariser would cancel in rounding.
 */
static const float max_stream_regulariser = 1024;
/* As a share of a column's mean energy. It keeps an unused stream from making the filter
 * singular. */
static const float min_stream_regulariser = 1e-11F;

/* Whether I and Q of a symbol have a variance each, as in the published EP. With priors that
 * makes it too sure of itself, and costs the iterative receiver up to 0.1 dB. It still gains
 * where there are fewer antennas than streams. */
static inline bool splits_axes(const detector_plan* plan, bool has_priors)
{
    const mimodet_scheme* scheme = plan->scheme;
    return plan->algorithm->propagates_expectations && !scheme->has_lists &&
           (!has_priors || scheme->dims > 2 * scheme->n_rx * scheme->code.slots);
}

/* `mmse-pic` cancels with posteriors, so its later iterations count their own errors as
 * evidence. Its LLRs are therefore this share of the last iteration's, and the rest of the
 * first's. */
static inline float share_of_last_iteration(const detector_plan* plan)
{
    const constellation* grid = &plan->scheme->grid;
    if (plan->algorithm->propagates_expectations || plan->iterations == 1)
        return 1;
    return (float)min(1, (grid->is_gray ? 3 : 2.5) / grid->bits);
}

/* A stream's prior must not come back to it through the others' posteriors, or its LLRs would
 * not be extrinsic. `ep` divides that out. `mmse-pic` keeps the priors out of all but its last
 * iteration, and the first LLRs that it mixes in come from a pass of their own. */
static inline bool holds_priors_back(const detector_plan* plan, int iteration)
{
    return !plan->algorithm->propagates_expectations && iteration + 1 < plan->iterations;
}

void soft_cancellation_levels(precise_state* current, int* levels);
void soft_cancellation_llrs(precise_state* current, float* llrs);
