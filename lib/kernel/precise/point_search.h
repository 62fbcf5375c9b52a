/* SPDX-License-Identifier: GPL-3.0-or-later */
/* `ml` for point lists. A Schnorr-Euchner search in a growing sphere finds the closest point,
 * as in closest_point.h, and a single tree search then finds each bit's counter-hypothesis. */
#pragma once

#include "precise/precise.h"

void point_search(precise_state* current, int32_t* labels, float* llrs);
