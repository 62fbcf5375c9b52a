/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "coding/ldpc/encoder.h"

#include "common/clones.h"
#include <mimodet/codec.h>
#include <string.h>

enum { STEP = 32 }; /* bytes that are added at once */

/* Each column stands twice over, so that a shifted one is a plain run of bytes. */
typedef struct {
    const ldpc_code* code;
    uint8_t twice[2 * MAX_CODEWORD_BITS + STEP];
} codeword;

static inline uint8_t* column_of(codeword* word, int column)
{
    return word->twice + 2 * column * word->code->lifting;
}

/* Adds the blocks of a row that stand before `column`. */
static inline void add_blocks(codeword* word, int row, int column, uint8_t* restrict sum)
{
    const ldpc_code* code = word->code;
    const ldpc_block* end = code->blocks + code->row_starts[row + 1];
    for (const ldpc_block* block = code->blocks + code->row_starts[row];
         block < end && block->column < column; block++) {
        const uint8_t* restrict shifted = column_of(word, block->column) + block->shift;
        for (int z = 0; z < code->lifting; z += STEP)
            for (int i = 0; i < STEP; i++)
                sum[z + i] ^= shifted[z + i];
    }
}

/* Makes the column such that, shifted, it equals `sum`. */
static inline void set_column(codeword* word, int column, int shift, const uint8_t* sum)
{
    const int z = word->code->lifting;
    uint8_t* own = column_of(word, column);
    memcpy(own, sum + z - shift, shift);
    memcpy(own + shift, sum, z);
    memcpy(own + shift + z, sum, z - shift);
}

/* In the sum of the core's rows the double diagonal cancels, and so do two of the three blocks
 * of the first parity column. That gives this column. Each row in turn then has one unknown. */
ALSO_FOR_AVX2 static void find_parity(codeword* word)
{
    const ldpc_code* code = word->code;
    const int first = code->columns - code->rows;
    uint8_t sum[MAX_LIFTING] = {0};
    int odd_shift = 0;
    for (int row = 0; row < code->core_rows; row++)
        add_blocks(word, row, first, sum);
    for (int i = 0; i < code->row_starts[code->core_rows]; i++)
        odd_shift ^= code->blocks[i].column == first ? code->blocks[i].shift : 0;
    set_column(word, first, odd_shift, sum);
    for (int column = first + 1; column < code->columns; column++) {
        const int row = column - first - (column - first < code->core_rows);
        memset(sum, 0, sizeof sum);
        add_blocks(word, row, column, sum);
        set_column(word, column, 0, sum);
    }
}

static void encode_by_structure(const ldpc_code* code, const rate_matching* sent,
                                const uint8_t* bits, uint8_t* coded)
{
    const int z = code->lifting;
    codeword word;
    uint8_t plain[MAX_CODEWORD_BITS];
    word.code = code;
    memset(word.twice, 0, 2 * codeword_bits(code) + STEP);
    memset(plain + sent->fillers_start, 0, sent->fillers_end - sent->fillers_start);
    for (int i = 0, count = sent->fillers_start; i < count; i++)
        plain[i] = bits[i] & 1;
    for (int column = 0; column < code->columns - code->rows; column++)
        set_column(&word, column, 0, plain + column * z);
    find_parity(&word);
    for (int column = code->columns - code->rows; column < code->columns; column++)
        memcpy(plain + column * z, column_of(&word, column), z);
    for (sent_run run = {0}; next_run(sent, &run);)
        memcpy(coded + run.in_frame, plain + run.in_codeword, run.count);
}

ALSO_FOR_AVX2 static void encode_by_generator(const ldpc_code* code, const uint8_t* bits,
                                              uint8_t* restrict coded)
{
    const int words = parity_words(code);
    const int rank = code->columns - code->k;
    uint64_t parity[MIMODET_MAX_ALIST_BITS / 64] = {0};
    for (int bit = 0; bit < code->k; bit++) {
        const uint64_t mask = -(uint64_t)(bits[bit] & 1);
        for (int i = 0; i < words; i++)
            parity[i] ^= code->generator[bit * words + i] & mask;
        coded[code->places[rank + bit]] = bits[bit] & 1;
    }
    for (int bit = 0; bit < rank; bit++)
        coded[code->places[bit]] = parity[bit / 64] >> bit % 64 & 1;
}

static void encode_by_checks(const ldpc_code* code, const uint8_t* bits,
                             uint8_t* restrict coded)
{
    for (int bit = 0; bit < code->k; bit++)
        coded[code->places[code->rows + bit]] = bits[bit] & 1;
    for (int bit = 0; bit < code->rows; bit++) {
        const int* starts = code->row_starts + code->solving_rows[bit];
        uint8_t sum = coded[code->places[bit]] = 0;
        for (int i = starts[0]; i < starts[1]; i++)
            sum ^= coded[code->blocks[i].column];
        coded[code->places[bit]] = sum;
    }
}

/* Its punctured columns stand last. */
static void encode_any_matrix(const ldpc_code* code, const uint8_t* bits, uint8_t* coded)
{
    uint8_t word[MIMODET_MAX_ALIST_BITS];
    (code->generator ? encode_by_generator : encode_by_checks)(code, bits, word);
    memcpy(coded, word, code->sent.n);
}

void ldpc_encode(const ldpc_code* code, const rate_matching* sent, const uint8_t* bits,
                 uint8_t* coded)
{
    if (code->places)
        encode_any_matrix(code, bits, coded);
    else
        encode_by_structure(code, sent, bits, coded);
}
