/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Gauss-Jordan elimination brings H to the form [I P], with its columns in the order of
 * `places`. The parity bits are then P times the data bits. A row that depends on others
 * becomes zero.
 *
 * Each pivot is the row's first one in that order, and changes places with the column on the
 * diagonal. GNU Radio's ldpc_encoder does the same, so both give the same codewords. */
#include "coding/ldpc/systematic.h"

#include "common/clones.h"
#include <stdlib.h>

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

/* Leaves the rows with a pivot first, and returns their number. */
static int eliminate(const ldpc_code* code, uint64_t* matrix, int words)
{
    int rank = 0;
    for (int row = 0; row < code->rows; row++) {
        uint64_t* own = matrix + rank * words;
        for (int i = code->row_starts[row]; i < code->row_starts[row + 1]; i++)
            own[code->blocks[i].column / 64] |= UINT64_C(1) << code->blocks[i].column % 64;
        for (int earlier = 0; earlier < rank; earlier++)
            if (bit_of(own, code->places[earlier]))
                add_row(matrix + earlier * words, words, own);
        int place = rank;
        while (place < code->columns && !bit_of(own, code->places[place]))
            place++;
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

bool find_generator(ldpc_code* code)
{
    const int words = (code->columns + 63) / 64;
    uint64_t* matrix = calloc((size_t)code->rows * words, sizeof *matrix);
    code->places = calloc(code->columns, sizeof *code->places);
    if (matrix && code->places) {
        for (int column = 0; column < code->columns; column++)
            code->places[column] = (uint16_t)column;
        const int rank = eliminate(code, matrix, words);
        code->k = code->columns - rank;
        const int stride = parity_words(code);
        code->generator = calloc((size_t)code->k * stride + 1, sizeof *code->generator);
        for (int row = 0; code->generator && row < rank; row++)
            for (int bit = 0; bit < code->k; bit++)
                code->generator[bit * stride + row / 64] |=
                    (uint64_t)bit_of(matrix + row * words, code->places[rank + bit])
                    << row % 64;
    }
    free(matrix);
    return code->generator != NULL;
}
