/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The constellations that have names: square QAM, BPSK and 8-PSK, with Gray labels. */
#include "scheme/constellation.h"

#include "common/error.h"
#include "common/memory.h"
#include <math.h>
#include <mimodet/common.h>
#include <stdlib.h>
#include <strings.h>

enum { MAX_LISTED_BITS = 12 };

/* Returns 0 for a name that is not known. `rest` is what follows the modulation. */
static int bits_of_name(const char* name, const char** rest)
{
    const bool is_bpsk = strncasecmp(name, "bpsk", 4) == 0;
    if (is_bpsk || strncasecmp(name, "qpsk", 4) == 0) {
        *rest = name + 4;
        return is_bpsk ? 1 : 2;
    }
    char* suffix = NULL;
    const long long order = strtoll(name, &suffix, 10);
    suffix += *suffix == '-';
    if (strncasecmp(suffix, "qam", 3) != 0)
        return 0;
    *rest = suffix + 3;
    for (int bits = 2; bits <= MAX_BITS_PER_SYMBOL; bits += 2)
        if (order == 1LL << bits)
            return bits;
    return 0;
}

static double coordinate(const grid_axis* axis, int32_t gray)
{
    for (int shift = 1; shift < 16; shift *= 2)
        gray ^= gray >> shift;
    return (gray - 0.5 * (axis->levels - 1)) * axis->step;
}

double complex gray_point(const constellation* grid, int32_t label)
{
    return coordinate(&grid->axes[0], label & (grid->axes[0].levels - 1)) +
           coordinate(&grid->axes[1], label >> grid->axes[0].bits) * I;
}

static bool build_gray(constellation* grid, int label_bits)
{
    grid->bits = label_bits;
    grid->rotation = 1;
    grid->axis_count = grid->bits == 1 ? 1 : 2;
    grid->energy = 1;
    grid->is_grid = grid->is_gray = true;
    for (int bit = 0; bit < grid->bits; bit++)
        grid->gray_bits[bit] = (uint8_t)bit;
    const int bits = grid->bits / grid->axis_count;
    const int levels = 1 << bits;
    const double step = sqrt(12.0 / grid->axis_count / ((double)levels * levels - 1));
    grid->axes[1] = (grid_axis){.levels = 1, .part = 1};
    for (int a = 0; a < grid->axis_count; a++)
        grid->axes[a] = (grid_axis){levels, bits, a, step, (levels - 1U) << (a * bits)};
    if (grid->bits > MAX_LISTED_BITS)
        return true;
    grid->points = allocate(sizeof *grid->points << grid->bits);
    if (!grid->points)
        return fail("out of memory for the constellation");
    for (int32_t label = 0; label < 1 << grid->bits; label++)
        grid->points[label] = gray_point(grid, label);
    return true;
}

/* 802.11's first bits are the Gray label of the real part, where ours has its last. */
static double complex point_of_80211(const constellation* gray, int32_t label)
{
    const double complex point = gray_point(gray, label);
    return gray->bits == 1 ? point : cimag(point) + creal(point) * I;
}

/* TS 36.211 and TS 38.211 deal the bits to the axes in turn. On each axis they are the Gray
 * label of the mirrored level, with all but the first inverted. BPSK lies on the diagonal. */
static double complex point_of_3gpp(const constellation* gray, int32_t label)
{
    if (gray->bits == 1)
        return -gray_point(gray, label) * (1 + I) * M_SQRT1_2;
    const int bits = gray->axes[0].bits;
    int32_t real = 0;
    int32_t imaginary = 0;
    for (int bit = 0; bit < bits; bit++) {
        real |= (label >> (2 * bit + 1) & 1) << bit;
        imaginary |= (label >> 2 * bit & 1) << bit;
    }
    const int32_t inverted = (1 << (bits - 1)) - 1;
    return -coordinate(&gray->axes[0], real ^ inverted) -
           coordinate(&gray->axes[1], imaginary ^ inverted) * I;
}

static bool build_relabelled(constellation* grid, int bits,
                             double complex (*point_of)(const constellation*, int32_t))
{
    constellation gray = {0};
    bool built = build_gray(&gray, bits);
    for (int32_t label = 0; built && label < 1 << bits; label++)
        gray.points[label] = point_of(&gray, label);
    built = built && constellation_from_points(grid, (const double*)gray.points, 1U << bits);
    constellation_release(&gray);
    return built;
}

/* GNU Radio's labels: from the lowest, the bits mirror the real part, mirror the imaginary
 * part, and exchange the two. */
static bool build_8psk(constellation* grid)
{
    double points[8][2];
    for (int label = 0; label < 8; label++) {
        const double angle = (label & 4 ? 3 : 1) * M_PI / 8;
        points[label][0] = label & 1 ? -cos(angle) : cos(angle);
        points[label][1] = label & 2 ? -sin(angle) : sin(angle);
    }
    return constellation_from_points(grid, (const double*)points, 8);
}

bool constellation_from_name(constellation* grid, const char* name)
{
    if (strcasecmp(name, "8psk") == 0 || strcasecmp(name, "8-psk") == 0)
        return build_8psk(grid);
    const char* standard = "";
    const int bits = bits_of_name(name, &standard);
    if (bits && !*standard)
        return build_gray(grid, bits);
    if (bits && bits <= MAX_LISTED_BITS && strcasecmp(standard, "-3gpp") == 0)
        return build_relabelled(grid, bits, point_of_3gpp);
    if (bits && bits <= MAX_LISTED_BITS && strcmp(standard, "-80211") == 0)
        return build_relabelled(grid, bits, point_of_80211);
    return fail(
        "constellation is \"%.40s\"; use bpsk, qpsk, 8psk, 16qam, 64qam and so on up to "
        "the limit of %d levels an axis, or give the points. Up to 4096qam, a grid's name may "
        "end in -3gpp or -80211 for that standard's labels",
        name, MIMODET_MAX_LEVELS);
}
