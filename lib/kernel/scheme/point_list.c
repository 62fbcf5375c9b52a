/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "scheme/point_list.h"

#include "common/arithmetic.h"
#include "common/error.h"
#include "common/memory.h"
#include <math.h>
#include <mimodet/common.h>

_Static_assert(1 << MAX_LIST_BITS == MIMODET_MAX_POINTS, "the bits must cover the points");

/* Returns the spacing of a QAM with as many points and the same variance. */
static double centre_points(point_list* list)
{
    const int count = point_count(list);
    double variance = 0;
    for (int label = 0; label < count; label++)
        list->mean += list->given.points[label] / count;
    /* Rounding must not give a symmetric constellation an origin to subtract. */
    if (power(list->mean) < 1e-12 * list->given.energy)
        list->mean = 0;
    for (int label = 0; label < count; label++) {
        list->offsets[label] = list->given.points[label] - list->mean;
        variance += power(list->offsets[label]) / count;
    }
    return sqrt(6 * variance / (count - 1));
}

bool point_lists_build(point_list* lists, int count, constellation* common)
{
    double step = INFINITY;
    for (point_list* list = lists; list < lists + count; list++) {
        if (point_count(list) > MIMODET_MAX_POINTS)
            return fail("constellation has %d points; beside another, the limit is %d",
                        point_count(list), MIMODET_MAX_POINTS);
        list->offsets = allocate(point_count(list) * sizeof *list->offsets);
        if (!list->offsets)
            return fail("out of memory for the constellation");
        step = min(centre_points(list), step);
        common->bits = (int)max(list->given.bits, common->bits);
    }
    for (point_list* list = lists; list < lists + count; list++) {
        for (int label = 0; label < point_count(list); label++) {
            list->offsets[label] /= step;
            list->variance += power(list->offsets[label]) / point_count(list);
            list->peak = max(power(list->offsets[label]), list->peak);
        }
        if (list->peak > 1e24)
            return fail("the constellations differ in size by more than 1e10");
    }
    common->rotation = 1;
    common->axis_count = 2;
    for (int part = 0; part < 2; part++)
        common->axes[part] = (grid_axis){.levels = 1, .part = part, .step = step};
    return true;
}

void point_list_release(point_list* list)
{
    constellation_release(&list->given);
    volk_free(list->offsets);
}
