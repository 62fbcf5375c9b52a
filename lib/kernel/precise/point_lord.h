/* SPDX-License-Identifier: GPL-3.0-or-later */
/* `lord` for point lists. Each symbol in turn is the root, and lists its lord_window^2 cheapest
 * points. Each is completed by the cheapest point of every later step, with its priors, and
 * every leaf counts for all bits. */
#pragma once

#include "precise/precise.h"

void point_lord(precise_state* current, int32_t* labels, float* llrs);
