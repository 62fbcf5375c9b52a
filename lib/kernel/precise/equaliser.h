/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Linear equalisation: x = (H'H + regularisers)^-1 H' y, with each entry's bias divided out.
 * The regularisers are for unit noise; NULL gives zero forcing. */
#pragma once

#include "precise/precise.h"

void linear_levels(precise_state* current, const double* regularisers, int* levels);

/* The LLRs of each symbol alone, with its own noise and residual interference. */
void linear_llrs(precise_state* current, const double* regularisers, float* llrs);

/* The plan's own equaliser: complex estimates in the constellations' units, and their SINRs. */
void linear_symbols(precise_state* current, float* symbols, float* sinr);

static inline const double* linear_regularisers(const detector_plan* plan)
{
    return plan->algorithm->filter == FILTER_MMSE ? plan->mmse_regulariser : NULL;
}
