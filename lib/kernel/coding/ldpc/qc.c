/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A .qc file holds, in this order: the base matrix's numbers of columns and of rows, and Z; its
 * rows, with -1 for an empty block and else the shift that code.h describes; and perhaps a flag
 * for each column, of which 0 means that it is punctured. */
#include "coding/ldpc/qc.h"

#include "coding/number_reader.h"
#include "common/error.h"
#include <mimodet/codec.h>
#include <stdlib.h>

enum { MAX_ENTRIES = 1 << 22 };

typedef struct {
    int columns, rows, lifting;
    int blocks; /* that are not empty */
    int* shifts;
} base_matrix;

static bool read_sizes(number_reader* reader, base_matrix* base)
{
    if (!expect_number(reader, "the number of columns", 2, MIMODET_MAX_ALIST_BITS,
                       &base->columns) ||
        !expect_number(reader, "the number of rows", 1, base->columns, &base->rows) ||
        !expect_number(reader, "the lifting size", 1, MIMODET_MAX_ALIST_BITS / base->columns,
                       &base->lifting))
        return false;
    return base->rows <= MAX_ENTRIES / base->columns ||
           fail("its base matrix has more than %d entries", MAX_ENTRIES);
}

static bool read_shifts(number_reader* reader, base_matrix* base)
{
    if (!(base->shifts = calloc((size_t)base->rows * base->columns, sizeof *base->shifts)))
        return fail("memory is short");
    for (int i = 0; i < base->rows * base->columns; i++) {
        if (!expect_number(reader, "a shift", -1, 1 << 24, &base->shifts[i]))
            return false;
        base->blocks += base->shifts[i] >= 0;
    }
    if (base->blocks > MIMODET_MAX_ALIST_ONES / base->lifting)
        return fail("it has more than %d ones", MIMODET_MAX_ALIST_ONES);
    return base->blocks > 0 || fail("it has no ones");
}

static bool read_puncturing(number_reader* reader, const base_matrix* base, bool* is_sent)
{
    const bool has_flags = has_number(reader);
    for (int column = 0, flag = 1; column < base->columns; column++) {
        if (has_flags && !expect_number(reader, "a column's puncturing flag", 0, 1, &flag))
            return false;
        for (int z = 0; z < base->lifting; z++)
            *is_sent++ = flag;
    }
    return !has_number(reader) || fail("line %d has numbers beyond the matrix", reader->line);
}

static ldpc_code* lifted(const base_matrix* base)
{
    const int size = base->lifting;
    ldpc_code* code =
        ldpc_code_create(1, base->rows * size, base->columns * size, base->blocks * size);
    if (!code)
        fail("memory is short");
    for (int row = 0, ones = 0; code && row < code->rows; row++) {
        const int* shifts = base->shifts + row / size * base->columns;
        for (int column = 0; column < base->columns; column++)
            if (shifts[column] >= 0)
                code->blocks[ones++].column =
                    (uint16_t)(column * size + (row + shifts[column]) % size);
        code->row_starts[row + 1] = ones;
    }
    return code;
}

ldpc_code* matrix_of_qc(const char* content, size_t bytes, bool* is_sent)
{
    number_reader reader = start_reading(content, bytes);
    base_matrix base = {0};
    const bool is_read = read_sizes(&reader, &base) && read_shifts(&reader, &base) &&
                         read_puncturing(&reader, &base, is_sent);
    ldpc_code* code = is_read ? lifted(&base) : NULL;
    free(base.shifts);
    return code;
}
