/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Finds the evenly spaced grid, at any angle, that a user's points fill. */
#pragma once

#include "scheme/constellation.h"

static const double min_point_distance = 1e-30;

/* `grid` has its bits and points, and room in label_of_cell; `scratch` holds as many points.
 * False if they fill no grid. */
bool find_grid(constellation* grid, double complex* scratch);
