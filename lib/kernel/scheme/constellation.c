/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "scheme/constellation.h"

#include "common/arithmetic.h"
#include "common/error.h"
#include "common/memory.h"
#include "scheme/grid_fit.h"
#include <math.h>
#include <mimodet/common.h>

static bool check_points(const double* points, size_t count)
{
    if (count > 1U << MAX_BITS_PER_SYMBOL)
        return fail("constellation has %zu points; the limit is %d levels an axis", count,
                    MIMODET_MAX_LEVELS);
    if (count < 2 || (count & (count - 1)))
        return fail("constellation has %zu points; it needs 2, 4, 8 or another power of two",
                    count);
    for (size_t i = 0; i < 2 * count; i++)
        if (!(fabs(points[i]) <= 1e30))
            return fail("constellation point %zu holds %g; it must be finite and below 1e30",
                        i / 2, points[i]);
    return true;
}

static bool check_off_grid(const constellation* given)
{
    const int count = 1 << given->bits;
    if (count > MIMODET_MAX_POINTS)
        return fail("constellation has %d points; above %d they must fill an evenly spaced "
                    "grid, whose limit is %d levels an axis",
                    count, MIMODET_MAX_POINTS, MIMODET_MAX_LEVELS);
    const double nearest = max(1e-18 * given->energy, square(min_point_distance));
    for (int i = 0; i < count; i++)
        for (int j = 0; j < i; j++)
            if (power(given->points[i] - given->points[j]) < nearest)
                return fail("constellation points %d and %d coincide, so nothing could tell "
                            "their labels apart",
                            j, i);
    return true;
}

bool constellation_from_points(constellation* grid, const double* points, size_t count)
{
    if (!check_points(points, count))
        return false;
    grid->bits = __builtin_ctzll(count);
    grid->points = allocate(count * sizeof *grid->points);
    grid->label_of_cell = allocate(count * sizeof *grid->label_of_cell);
    double complex* scratch =
        grid->points && grid->label_of_cell ? allocate(count * sizeof *scratch) : NULL;
    if (!scratch)
        return fail("out of memory for a constellation of %zu points", count);
    memcpy(grid->points, points, count * sizeof *grid->points);
    for (size_t i = 0; i < count; i++)
        grid->energy += power(grid->points[i]) / (double)count;
    grid->is_grid = find_grid(grid, scratch);
    volk_free(scratch);
    return grid->is_grid || check_off_grid(grid);
}

bool constellations_are_equal(const constellation* a, const constellation* b)
{
    if (a->bits != b->bits || !a->points != !b->points)
        return false;
    for (int label = 0; a->points && label < 1 << a->bits; label++)
        if (a->points[label] != b->points[label])
            return false;
    return true;
}

void constellation_release(constellation* grid)
{
    volk_free(grid->points);
    volk_free(grid->label_of_cell);
}
