/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "scheme/grid_fit.h"

#include "common/arithmetic.h"
#include <math.h>
#include <mimodet/common.h>
#include <string.h>

/* As a share of the spacing. It admits points that were printed to four decimals. */
static const double grid_tolerance = 2e-3;
/* As a share of the whole width: nearer coordinates are one level. */
static const double same_level = 0.1 / MIMODET_MAX_LEVELS;

typedef struct {
    double minimum, maximum;
} extent;

static extent extent_of(const double* points, size_t count, int part)
{
    extent range = {INFINITY, -INFINITY};
    for (size_t i = 0; i < count; i++)
        range = (extent){min(points[2 * i + part], range.minimum),
                         max(points[2 * i + part], range.maximum)};
    return range;
}

/* In a full grid, the points on the lowest level of one axis number the levels of the other. */
static grid_axis measure_axis(const double* points, size_t count, int part, extent range,
                              double width, double tolerance)
{
    size_t on_lowest = 0;
    for (size_t i = 0; i < count; i++)
        on_lowest += points[2 * i + part] - range.minimum <= tolerance * width;
    grid_axis axis = {.levels = (int)(count / (on_lowest ? on_lowest : 1)), .part = part};
    while (1 << axis.bits < axis.levels)
        axis.bits++;
    axis.step = axis.levels > 1 ? (range.maximum - range.minimum) / (axis.levels - 1) : width;
    return axis;
}

/* -1 if the point lies between the levels. */
static int level_of(const double* point, const grid_axis* axis, const extent* ranges)
{
    const double level = (point[axis->part] - ranges[axis->part].minimum) / axis->step;
    return fabs(level - round(level)) <= grid_tolerance && level < axis->levels - 0.5
               ? (int)round(level)
               : -1;
}

static bool assign_cells(constellation* grid, const double* points, size_t count,
                         const extent* ranges)
{
    memset(grid->label_of_cell, -1, count * sizeof *grid->label_of_cell);
    for (size_t i = 0; i < count; i++) {
        int cell = 0;
        for (int a = 0; a < 2; a++) {
            const int level = level_of(points + 2 * i, &grid->axes[a], ranges);
            if (level < 0)
                return false;
            cell |= level << (a * grid->axes[0].bits);
        }
        if (grid->label_of_cell[cell] >= 0)
            return false;
        grid->label_of_cell[cell] = (int32_t)i;
    }
    return true;
}

static void find_own_bits(constellation* grid)
{
    grid->axes[0].own_bits = grid->axes[1].own_bits = (1U << grid->bits) - 1;
    for (int second = 0; second < grid->axes[1].levels; second++) {
        for (int first = 0; first < grid->axes[0].levels; first++) {
            const int32_t label = label_of_levels(grid, first, second);
            grid->axes[0].own_bits &= ~(uint32_t)(label ^ label_of_levels(grid, first, 0));
            grid->axes[1].own_bits &= ~(uint32_t)(label ^ label_of_levels(grid, 0, second));
        }
    }
}

/* Level 2^(b + 1) - 1 has only bit b of its Gray label set, which shows where that bit went. */
static bool match_gray_labels(constellation* grid)
{
    grid->gray_flips = label_of_levels(grid, 0, 0);
    for (int bit = 0; bit < grid->bits; bit++) {
        const int own = bit - grid->axes[0].bits;
        const uint32_t changed =
            grid->gray_flips ^ (own < 0 ? label_of_levels(grid, (2 << bit) - 1, 0)
                                        : label_of_levels(grid, 0, (2 << own) - 1));
        grid->gray_bits[__builtin_ctz(changed)] = (uint8_t)bit;
    }
    for (int second = 0; second < grid->axes[1].levels; second++) {
        for (int first = 0; first < grid->axes[0].levels; first++) {
            uint32_t label = grid->gray_flips;
            for (int bit = 0; bit < grid->bits; bit++)
                label ^= (gray_label(grid, first, second) >> grid->gray_bits[bit] & 1U) << bit;
            if (label != (uint32_t)label_of_levels(grid, first, second))
                return false;
        }
    }
    return true;
}

typedef struct {
    extent ranges[2];
    double width;
    grid_axis real, imaginary;
    bool is_full; /* the levels of the axes account for all points */
} outline;

static outline outline_of(const double* points, size_t count, double tolerance)
{
    outline seen = {.ranges = {extent_of(points, count, 0), extent_of(points, count, 1)}};
    seen.width = max(seen.ranges[0].maximum - seen.ranges[0].minimum,
                     seen.ranges[1].maximum - seen.ranges[1].minimum);
    seen.real = measure_axis(points, count, 0, seen.ranges[0], seen.width, tolerance);
    seen.imaginary = measure_axis(points, count, 1, seen.ranges[1], seen.width, tolerance);
    seen.is_full = (size_t)seen.real.levels * (size_t)seen.imaginary.levels == count;
    return seen;
}

static bool is_upright(const double* points, size_t count, const outline* seen)
{
    bool upright = seen->is_full;
    for (size_t i = 0; upright && i < count; i++)
        upright = level_of(points + 2 * i, &seen->real, seen->ranges) >= 0 &&
                  level_of(points + 2 * i, &seen->imaginary, seen->ranges) >= 0;
    return upright;
}

/* `points` are those of the grid, turned parallel to the axes. */
static bool fit_grid(constellation* grid, const double* points, size_t count,
                     const outline* seen)
{
    const grid_axis real = seen->real;
    const grid_axis imaginary = seen->imaginary;
    const extent* ranges = seen->ranges;
    if (!seen->is_full || real.levels > MIMODET_MAX_LEVELS ||
        imaginary.levels > MIMODET_MAX_LEVELS)
        return false;
    grid->axis_count = (real.levels > 1) + (imaginary.levels > 1);
    grid->axes[0] = real.levels > 1 ? real : imaginary;
    grid->axes[1] = real.levels > 1 ? imaginary : real;
    grid->middle =
        (ranges[0].minimum + ranges[0].maximum + (ranges[1].minimum + ranges[1].maximum) * I) /
        2;
    if (!assign_cells(grid, points, count, ranges))
        return false;
    find_own_bits(grid);
    grid->is_gray = match_gray_labels(grid);
    return true;
}

/* The direction of an edge, from the corners. One is the point farthest from the mean, and its
 * neighbour is the point farthest from the diagonal through it. PAM is all diagonal. */
static double complex direction_of_edge(const double complex* points, size_t count)
{
    double complex mean = 0;
    for (size_t i = 0; i < count; i++)
        mean += points[i] / (double)count;
    double complex corner = 0;
    for (size_t i = 0; i < count; i++)
        if (power(points[i] - mean) > power(corner))
            corner = points[i] - mean;
    double complex neighbour = 0;
    double farthest = grid_tolerance * power(corner) / (double)count;
    for (size_t i = 0; i < count; i++) {
        const double distance = fabs(cimag((points[i] - mean) * conj(corner)));
        if (distance > farthest) {
            farthest = distance;
            neighbour = points[i] - mean;
        }
    }
    /* Of the two edges that meet there, the longer gives the finer angle. */
    double complex edge = power(corner - neighbour) > power(corner + neighbour)
                              ? corner - neighbour
                              : corner + neighbour;
    /* Any quarter turn would do; the least keeps the axes as their user sees them. */
    for (int turns = 0; turns < 3 && creal(edge) < fabs(cimag(edge)); turns++)
        edge *= I;
    return edge / cabs(edge);
}

/* Rotation leaves rounding errors in the steps and the middle. They must not cost a square grid
 * around zero its faster path. */
static void restore_symmetry(constellation* grid)
{
    grid_axis* axes = grid->axes;
    const double slack = grid_tolerance / 4 * axes[0].step;
    if (grid->axis_count == 2 && fabs(axes[0].step - axes[1].step) * axes[0].levels < slack)
        axes[0].step = axes[1].step = (axes[0].step + axes[1].step) / 2;
    if (cabs(grid->middle) < slack)
        grid->middle = 0;
}

static bool fit_rotated_grid(constellation* grid, size_t count, double complex* upright)
{
    grid->rotation = direction_of_edge(grid->points, count);
    for (size_t i = 0; i < count; i++)
        upright[i] = grid->points[i] * conj(grid->rotation);
    /* Points of one level no longer share their rounding error. */
    const outline seen =
        outline_of((const double*)upright, count, max(same_level, 0.1 / (double)count));
    if (!fit_grid(grid, (const double*)upright, count, &seen))
        return false;
    restore_symmetry(grid);
    grid->middle *= grid->rotation;
    return true;
}

bool find_grid(constellation* grid, double complex* scratch)
{
    const size_t count = (size_t)1 << grid->bits;
    const double* points = (const double*)grid->points;
    const outline seen = outline_of(points, count, same_level);
    if (seen.width < min_point_distance)
        return false;
    grid->rotation = 1;
    return is_upright(points, count, &seen) ? fit_grid(grid, points, count, &seen)
                                            : fit_rotated_grid(grid, count, scratch);
}
