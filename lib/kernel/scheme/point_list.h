/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Symbols off a grid, or beside others with which they make no mixed QAM, are detected point by
 * point. Each is then two real dimensions of a lattice that only sets their unit, the step. */
#pragma once

#include "scheme/constellation.h"

enum { MAX_LIST_BITS = 12 };

typedef struct {
    constellation given;
    double complex mean;
    double complex* offsets; /* by label: from the mean, in steps */
    double variance, peak;   /* the mean and the largest |offset|^2 */
} point_list;

/* Fills in the lists from their constellations. `common` gets the step as a grid of one cell,
 * and the most bits. */
bool point_lists_build(point_list* lists, int count, constellation* common);
void point_list_release(point_list* list);

static inline int point_count(const point_list* list)
{
    return 1 << list->given.bits;
}
