/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "common/error.h"
#include "scheme/scheme.h"

static bool check_arguments(const mimodet_scheme* scheme, const int32_t* labels, size_t count,
                            mimodet_precision precision, const void* out)
{
    if (!scheme || (count && (!labels || !out))) {
        fail("the scheme, the labels or the output is NULL");
        return false;
    }
    uint32_t all_bits = 0;
    for (size_t i = 0; i < count; i++)
        all_bits |= (uint32_t)labels[i];
    const bool suspect = all_bits >> scheme->grid.bits || scheme->list_count > 1;
    for (size_t i = 0, symbol = 0; suspect && i < count; i++) {
        const int bits = constellation_of(scheme, (int)symbol)->bits;
        if ((uint32_t)labels[i] >> bits)
            return check_range("a value in labels", labels[i], 0, (1 << bits) - 1);
        symbol = symbol + 1 < (size_t)scheme->code.symbols ? symbol + 1 : 0;
    }
    return check_range("precision", precision, MIMODET_FLOAT, MIMODET_DOUBLE);
}

static inline void store(void* out, mimodet_precision precision, size_t index, double value)
{
    if (precision == MIMODET_DOUBLE)
        ((double*)out)[index] = value;
    else
        ((float*)out)[index] = (float)value;
}

int mimodet_points(const mimodet_scheme* scheme, const int32_t* labels, size_t count,
                   mimodet_precision precision, void* points)
{
    if (!check_arguments(scheme, labels, count, precision, points))
        return -1;
    const size_t cycle = scheme->list_count > 1 ? scheme->code.symbols : 1;
    for (size_t symbol = 0; symbol < cycle; symbol++) {
        const constellation* own = constellation_of(scheme, (int)symbol);
        for (size_t i = symbol; i < count; i += cycle) {
            const double complex point = point_of_label(own, labels[i]);
            store(points, precision, 2 * i, creal(point));
            store(points, precision, 2 * i + 1, cimag(point));
        }
    }
    return 0;
}

static inline __attribute__((always_inline)) void
apply_generator(const mimodet_scheme* scheme, int rows, const int32_t* labels, size_t count,
                mimodet_precision precision, void* x)
{
    const int symbols = scheme->code.symbols;
    for (size_t i = 0; i < count; i++) {
        double sum[2 * MIMODET_MAX_TX * MIMODET_MAX_SLOTS];
        for (int row = 0; row < rows; row++)
            sum[row] = 0;
        for (int symbol = 0; symbol < symbols; symbol++) {
            const double complex point =
                point_of_label(constellation_of(scheme, symbol), *labels++);
            const double* column = code_column(&scheme->code, symbol, 0);
            for (int row = 0; row < rows; row++)
                sum[row] += column[row] * creal(point) + column[rows + row] * cimag(point);
        }
        for (int row = 0; row < rows; row++)
            store(x, precision, i * rows + row, sum[row]);
    }
}

int mimodet_encode(const mimodet_scheme* scheme, const int32_t* labels, size_t count,
                   mimodet_precision precision, void* x)
{
    const size_t label_count = scheme ? count * scheme->code.symbols : 0;
    if (!label_count || scheme->code.kind == CODE_NONE)
        return mimodet_points(scheme, labels, label_count, precision, x);
    if (!check_arguments(scheme, labels, label_count, precision, x))
        return -1;
    /* A constant size keeps the sums of the built-in space-time codes in registers. */
    if (scheme->code.rows == 8)
        apply_generator(scheme, 8, labels, count, precision, x);
    else
        apply_generator(scheme, scheme->code.rows, labels, count, precision, x);
    return 0;
}
