/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A constellation, and the grid that it fills, if any. A cell of the grid is the level on axis
 * 0, plus that on axis 1 shifted above. */
#pragma once

#include <complex.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { MAX_BITS_PER_SYMBOL = 24 };

typedef struct {
    int levels;
    int bits;
    int part; /* 0 is real, 1 imaginary */
    double step;
    uint32_t own_bits; /* the label bits that this axis decides alone */
} grid_axis;

typedef struct {
    int bits;
    double energy;
    double complex* points; /* by label; NULL for a named grid too large to list */
    bool is_grid;           /* or else nothing below is set */
    int axis_count;         /* axes of more than one level: BPSK has one */
    grid_axis axes[2];
    double complex rotation; /* the phasor that turns the axes to where the points lie */
    double complex middle;
    int32_t* label_of_cell; /* NULL for Gray labels */
    /* Whether the labels are the Gray labels with their bits reordered or inverted. Bit i of a
     * label, from the least significant, is then bit gray_bits[i] of those, xor that of
     * gray_flips. */
    bool is_gray;
    uint8_t gray_bits[MAX_BITS_PER_SYMBOL];
    uint32_t gray_flips;
} constellation;

/* A name may end in the standard whose labelling it has, as "16qam-3gpp" does. */
bool constellation_from_name(constellation* grid, const char* name);
bool constellation_from_points(constellation* grid, const double* points, size_t count);
bool constellations_are_equal(const constellation* a, const constellation* b);
void constellation_release(constellation* grid);

double complex gray_point(const constellation* grid, int32_t label);

static inline double complex point_of_label(const constellation* grid, int32_t label)
{
    return grid->points ? grid->points[label] : gray_point(grid, label);
}

static inline int max_axis_bits(const constellation* grid)
{
    return grid->axes[0].bits > grid->axes[1].bits ? grid->axes[0].bits : grid->axes[1].bits;
}

static inline int32_t gray_label(const constellation* grid, int first, int second)
{
    return (first ^ first >> 1) | (second ^ second >> 1) << grid->axes[0].bits;
}

static inline int32_t label_of_levels(const constellation* grid, int first, int second)
{
    return grid->label_of_cell ? grid->label_of_cell[first | second << grid->axes[0].bits]
                               : gray_label(grid, first, second);
}
