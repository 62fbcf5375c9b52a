/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Adaptive modulation. */
#pragma once

#include "common/samples.h"
#include <mimodet/scheme.h>

/* The antennas and space-time code of `scheme`, with one constellation for all symbols or one
 * for each. NULL on failure, as mimodet_scheme_create(). */
STAGE_API mimodet_scheme*
scheme_with_constellations(const mimodet_scheme* scheme,
                           const mimodet_constellation* constellations, size_t count);
