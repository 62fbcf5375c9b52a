/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The algorithms by name. */
#pragma once

#include "plan/algorithm.h"
#include <mimodet/detector.h>

/* Has no name of its own: it gives the log-MAP LLRs of `ml` and `zsd`. */
extern const algorithm algorithm_exact_log_map;

/* Fails with a list of the known names. */
const algorithm* find_algorithm(const char* name);

/* Fails with the complaint, and the names of those that are able. */
bool require_ability(const algorithm* chosen, mimodet_ability wanted, const char* complaint);
