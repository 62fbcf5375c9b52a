/* SPDX-License-Identifier: GPL-3.0-or-later */
/* If the parity columns are a staircase, or any other triangle, each check in turn gives one
 * parity bit. Such a code loads and encodes in linear time.
 *
 * For any other, Gauss-Jordan elimination brings H to the form [I P], with its columns in the
 * order of `places`. The parity bits are then P times the data bits. A row that depends on
 * others becomes zero. */
#include "coding/ldpc/systematic.h"

#include "common/clones.h"
#include <stdlib.h>
#include <string.h>

/* Releases up to 1.2.0 read no longer code, so a longer one's data are free to stand first. */
enum { LONGEST_WITH_DATA_LAST = 16384 };

static inline bool bit_of(const uint64_t* row, int column)
{
    return row[column / 64] >> column % 64 & 1;
}

ALSO_FOR_AVX2 static void add_row(const uint64_t* restrict from, int words,
                                  uint64_t* restrict to)
{
    for (int i = 0; i < words; i++)
        to[i] ^= from[i];
}

/* The place of a row's pivot, or `columns` if the row is zero. GNU Radio's ldpc_encoder takes
 * the first one in the order of `places`, so this gives its codewords. */
static int place_of_pivot(const ldpc_code* code, const uint64_t* row, int rank, bool is_last)
{
    int found = code->columns;
    for (int place = rank; place < code->columns; place++) {
        if (!bit_of(row, code->places[place]))
            continue;
        if (!is_last)
            return place;
        if (found == code->columns || code->places[place] > code->places[found])
            found = place;
    }
    return found;
}

/* Leaves the rows with a pivot first, and returns their number. Each pivot changes places with
 * the column on the diagonal. */
static int eliminate(const ldpc_code* code, uint64_t* matrix, int words, bool has_data_first)
{
    int rank = 0;
    for (int row = 0; row < code->rows; row++) {
        uint64_t* own = matrix + rank * words;
        for (int i = code->row_starts[row]; i < code->row_starts[row + 1]; i++)
            own[code->blocks[i].column / 64] |= UINT64_C(1) << code->blocks[i].column % 64;
        for (int earlier = 0; earlier < rank; earlier++)
            if (bit_of(own, code->places[earlier]))
                add_row(matrix + earlier * words, words, own);
        const int place = place_of_pivot(code, own, rank, has_data_first);
        if (place == code->columns)
            continue;
        const uint16_t pivot = code->places[place];
        code->places[place] = code->places[rank];
        code->places[rank] = pivot;
        for (int earlier = 0; earlier < rank; earlier++)
            if (bit_of(matrix + earlier * words, pivot))
                add_row(own, words, matrix + earlier * words);
        rank++;
    }
    return rank;
}

static bool find_generator(ldpc_code* code, bool has_data_first)
{
    const int words = (code->columns + 63) / 64;
    uint64_t* matrix = calloc((size_t)code->rows * words, sizeof *matrix);
    if (!matrix)
        return false;
    for (int column = 0; column < code->columns; column++)
        code->places[column] = (uint16_t)column;
    const int rank = eliminate(code, matrix, words, has_data_first);
    code->k = code->columns - rank;
    if (has_data_first)
        qsort(code->places + rank, code->k, sizeof *code->places, compare_places);
    const int stride = parity_words(code);
    code->generator = calloc((size_t)code->k * stride + 1, sizeof *code->generator);
    /* 64 rows at a time, which stay in the cache. */
    for (int word = 0; code->generator && word < stride; word++)
        for (int bit = 0; bit < code->k; bit++)
            for (int row = 64 * word; row < rank && row < 64 * word + 64; row++)
                code->generator[bit * stride + word] |=
                    (uint64_t)bit_of(matrix + row * words, code->places[rank + bit])
                    << row % 64;
    free(matrix);
    return code->generator != NULL;
}

/* Of the rows that are left: how many have this parity column, and their numbers' xor. */
typedef struct {
    int count, rows;
} column_use;

/* Peels the parity columns from `first` on. One that a single row has left is solved last, by
 * that row. Returns whether all were solved so. */
static bool peel(ldpc_code* code, int first, column_use* uses, int* ready)
{
    const int rows = code->rows;
    int ready_count = 0, left = rows;
    memset(uses, 0, code->columns * sizeof *uses);
    for (int row = 0; row < rows; row++) {
        for (int i = code->row_starts[row]; i < code->row_starts[row + 1]; i++) {
            uses[code->blocks[i].column].count++;
            uses[code->blocks[i].column].rows ^= row;
        }
    }
    for (int column = first; column < first + rows; column++)
        if (uses[column].count == 1)
            ready[ready_count++] = column;
    while (ready_count && uses[ready[ready_count - 1]].count == 1) {
        const int solved = ready[--ready_count], row = uses[solved].rows;
        code->places[--left] = (uint16_t)solved;
        code->solving_rows[left] = (uint16_t)row;
        for (int i = code->row_starts[row]; i < code->row_starts[row + 1]; i++) {
            const int column = code->blocks[i].column;
            uses[column].rows ^= row;
            if (--uses[column].count == 1 && column >= first && column < first + rows)
                ready[ready_count++] = column;
        }
    }
    return left == 0;
}

static bool find_triangle(ldpc_code* code, bool has_data_first)
{
    const int k = code->columns - code->rows;
    column_use* uses = malloc(code->columns * sizeof *uses);
    int* ready = malloc(code->rows * sizeof *ready);
    code->solving_rows = malloc(code->rows * sizeof *code->solving_rows);
    const bool is_found = k > 0 && uses && ready && code->solving_rows &&
                          peel(code, has_data_first ? k : 0, uses, ready);
    free(uses);
    free(ready);
    if (!is_found) {
        free(code->solving_rows);
        code->solving_rows = NULL;
        return false;
    }
    code->k = k;
    for (int bit = 0; bit < k; bit++)
        code->places[code->rows + bit] = (uint16_t)(has_data_first ? bit : code->rows + bit);
    return true;
}

bool find_encoder(ldpc_code* code, data_placement placement)
{
    if (!(code->places = calloc(code->columns, sizeof *code->places)))
        return false;
    const bool is_free = placement == DATA_AS_USUAL && code->columns > LONGEST_WITH_DATA_LAST;
    return find_triangle(code, placement == DATA_FIRST) ||
           (is_free && find_triangle(code, true)) ||
           find_generator(code, placement == DATA_FIRST);
}
