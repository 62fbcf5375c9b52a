/* SPDX-License-Identifier: GPL-3.0-or-later */
/* From a frame's LLRs to the small integers that the decoders add up.
 *
 * The steps suit true LLRs. Those of a frame that can be decoded have a known size: with a code
 * of rate R, the strongest share R of them exceed about 2.5. If they do not, they are scaled
 * up. If they look too large, they may simply be good, so scaling down is left for a second
 * attempt. */
#pragma once

#include "common/samples.h"

/* The nearest integer to scale times each LLR, from -limit to limit. NaN gives 0. */
STAGE_API void quantise_llrs(const float* llrs, size_t count, float scale, int limit,
                             int8_t* steps);

/* Adds up the LLRs of repeated bits, which stand `period` apart, and writes `period` sums. Each
 * copy alone may be far weaker than a step, so this comes before quantising. */
void add_copies(const float* llrs, size_t count, size_t period, float* sums);

/* For the first attempt: at least 1. */
float first_scale(const float* llrs, size_t n, size_t k);

/* For the second: well below 1, or else 0 if no second attempt is of use. */
float second_scale(const float* llrs, size_t n, size_t k);
