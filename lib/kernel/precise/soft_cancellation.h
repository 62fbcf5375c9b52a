/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The iteration that `ep` and `mmse-pic` share; their files in algorithms/ have the methods. A
 * stream is a complex symbol, or a real dimension if the scheme is not complex-linear.
 *
 * Beliefs are kept as -ln P(x) = weight x^2 - 2 pull x in each dimension, with x in steps from
 * the middle. So a stream that is not received needs no division by zero. */
#pragma once

#include "precise/precise.h"

/* Of a dimension's posterior. Less would make a wrong decision final. */
static const float min_posterior_variance = 1e-3F;
/* The share of EP's new Gaussian. 0.3 to 0.5 gave the fewest errors from 4x4 to 32x64. */
static const float ep_damping = 0.4F;
/* EP keeps a Gaussian unless the posterior is this much narrower than the cavity. At 1, a broad
 * cavity would leave that to rounding. */
static const float ep_min_narrowing = 1.01F;
/* As a multiple of the stream's own energy: beyond this a regulariser would cancel in rounding.
 */
static const float max_stream_regulariser = 1024;
/* Beyond this a prior is as good as certain. */
static const float max_cancellation_prior = 64;

void soft_cancellation(precise_state* current, int32_t* labels, float* llrs);
