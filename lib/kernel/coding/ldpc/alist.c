/* SPDX-License-Identifier: GPL-3.0-or-later */
/* An alist holds, in this order: the numbers of columns and of rows; the most ones in a column
 * and in a row; the ones in each column, then in each row; for each column the rows of its
 * ones, counted from 1; and for each row its columns. Zeros may pad the lists. The second set
 * of lists says nothing new, so it may be left out. Some programs write rows before columns
 * throughout. */
#include "coding/ldpc/alist.h"

#include "coding/number_reader.h"
#include "common/error.h"
#include <mimodet/codec.h>
#include <stdlib.h>

/* The columns or the rows, with the indices of each one's ones in rising order. */
typedef struct {
    const char* name;
    int count;
    int starts[MIMODET_MAX_ALIST_BITS + 1];
    uint16_t ones[MIMODET_MAX_ALIST_ONES];
} side;

typedef struct {
    side sides[2]; /* in the file's order */
    int filled[MIMODET_MAX_ALIST_BITS];
} alist;

static bool read_weights(number_reader* reader, side* own, int most)
{
    own->starts[0] = 0;
    for (int i = 0, weight = 0; i < own->count; i++) {
        if (!expect_number(reader, "a count of ones", 0, most, &weight))
            return false;
        own->starts[i + 1] = own->starts[i] + weight;
    }
    return own->starts[own->count] <= MIMODET_MAX_ALIST_ONES ||
           fail("it has %d ones, and the limit is %d", own->starts[own->count],
                MIMODET_MAX_ALIST_ONES);
}

static bool read_head(number_reader* reader, side* sides)
{
    int unused;
    for (int i = 0; i < 2; i++)
        if (!expect_number(reader, "a size of the matrix", 1, MIMODET_MAX_ALIST_BITS,
                           &sides[i].count))
            return false;
    for (int i = 0; i < 2; i++) {
        sides[i].name = (sides[0].count < sides[1].count) == i ? "column" : "row";
        if (!expect_number(reader, "the largest count of ones", 1, MIMODET_MAX_ALIST_BITS,
                           &unused))
            return false;
    }
    if (!read_weights(reader, &sides[0], sides[1].count) ||
        !read_weights(reader, &sides[1], sides[0].count))
        return false;
    const int first = sides[0].starts[sides[0].count], second = sides[1].starts[sides[1].count];
    if (first != second)
        return fail("its %ss have %d ones in all, but its %ss have %d", sides[0].name, first,
                    sides[1].name, second);
    return first > 0 || fail("it has no ones");
}

/* Passes over the padding. */
static bool has_index(number_reader* reader)
{
    for (int value = 0; has_number(reader);) {
        number_reader ahead = *reader;
        if (!read_whole_number(&ahead, &value) || value != 0)
            return true;
        *reader = ahead;
    }
    return false;
}

static bool read_index(number_reader* reader, const side* of, int* index)
{
    has_index(reader);
    const bool is_read = expect_number(reader, "the place of a one", 1, of->count, index);
    --*index;
    return is_read;
}

/* The first side's lists give the second side's, in rising order. */
static bool read_first_lists(number_reader* reader, alist* file)
{
    const side* own = &file->sides[0];
    side* other = &file->sides[1];
    for (int i = 0; i < own->count; i++) {
        for (int one = own->starts[i], index = 0; one < own->starts[i + 1]; one++) {
            if (!read_index(reader, other, &index))
                return false;
            const int place = other->starts[index] + file->filled[index]++;
            if (place == other->starts[index + 1])
                return fail("line %d gives %s %d more ones than its count", reader->line,
                            other->name, index + 1);
            if (place > other->starts[index] && other->ones[place - 1] == i)
                return fail("line %d lists %s %d twice", reader->line, other->name, index + 1);
            other->ones[place] = (uint16_t)i;
            file->sides[0].ones[one] = (uint16_t)index;
        }
    }
    return true;
}

static bool check_second_lists(number_reader* reader, const alist* file)
{
    const side *own = &file->sides[1], *other = &file->sides[0];
    for (int i = 0; i < own->count; i++) {
        const int count = own->starts[i + 1] - own->starts[i];
        for (int one = 0, index = 0; one < count; one++) {
            if (!read_index(reader, other, &index))
                return false;
            if (!bsearch(&(uint16_t){(uint16_t)index}, own->ones + own->starts[i], count,
                         sizeof(uint16_t), compare_places))
                return fail("line %d gives %s %d a one in %s %d, which that %s does not list",
                            reader->line, own->name, i + 1, other->name, index + 1,
                            other->name);
        }
    }
    return !has_index(reader) || fail("line %d has numbers beyond the matrix", reader->line);
}

static ldpc_code* code_of(side* rows, int columns)
{
    const int ones = rows->starts[rows->count];
    ldpc_code* code = ldpc_code_create(1, rows->count, columns, ones);
    if (code) {
        for (int row = 0; row < rows->count; row++)
            code->row_starts[row + 1] = rows->starts[row + 1];
        for (int i = 0; i < ones; i++)
            code->blocks[i].column = rows->ones[i];
    }
    if (!code)
        fail("memory is short");
    return code;
}

ldpc_code* matrix_of_alist(const char* content, size_t bytes)
{
    number_reader reader = start_reading(content, bytes);
    alist* file = calloc(1, sizeof *file);
    ldpc_code* code = NULL;
    if (!file)
        fail("memory is short");
    else if (read_head(&reader, file->sides) && read_first_lists(&reader, file) &&
             (!has_index(&reader) || check_second_lists(&reader, file))) {
        const int rows = file->sides[0].count >= file->sides[1].count;
        code = code_of(&file->sides[rows], file->sides[!rows].count);
    }
    free(file);
    return code;
}
