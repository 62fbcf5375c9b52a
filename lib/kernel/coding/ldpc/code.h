/* SPDX-License-Identifier: GPL-3.0-or-later */
/* An LDPC code as a table. Its parity-check matrix consists of Z by Z blocks. Each is empty, or
 * a shifted identity: check z of its row then has bit (z + shift) mod Z of its column. A matrix
 * with no such structure has Z = 1. */
#pragma once

#include "common/samples.h"

enum { MAX_LIFTING = 384, MAX_CODEWORD_BITS = 68 * MAX_LIFTING };

typedef struct {
    uint16_t column, shift;
} ldpc_block;

/* Which bits of a codeword are sent: those from `first` to `end`, without the fillers, which
 * are known zeros. If those are fewer than n, they start again. */
typedef struct {
    int first, fillers_start, fillers_end, end;
    int n;
} rate_matching;

/* The sent bits that are no copies of earlier ones. They come first. */
static inline int distinct_bits(const rate_matching* sent)
{
    const int once = sent->end - sent->first - (sent->fillers_end - sent->fillers_start);
    return sent->n < once ? sent->n : once;
}

typedef struct {
    int lifting; /* Z */
    int rows, columns;
    int* row_starts; /* (rows + 1), into `blocks` */
    ldpc_block* blocks;
    int k;
    rate_matching sent;
    /* The standards' codes have their data first. The parity of these first rows is a double
     * diagonal, and each further row has a parity column of its own. */
    int core_rows;
    /* Any other code has these from systematic.h. */
    uint16_t* places;       /* in the codeword: of each parity bit, then of each data bit */
    uint64_t* generator;    /* (k, parity_words()): the parity bits that each data bit flips */
    uint16_t* solving_rows; /* in place of a generator: the check that gives each parity bit */
} ldpc_code;

/* With no blocks yet, and room for that many. NULL if memory is short. */
STAGE_API ldpc_code* ldpc_code_create(int lifting, int rows, int columns, int blocks);
STAGE_API void ldpc_code_destroy(ldpc_code* code);

static inline int codeword_bits(const ldpc_code* code)
{
    return code->columns * code->lifting;
}

static inline int parity_words(const ldpc_code* code)
{
    return (codeword_bits(code) - code->k + 63) / 64;
}

/* For qsort() and bsearch() of uint16_t. */
static inline int compare_places(const void* a, const void* b)
{
    return *(const uint16_t*)a - *(const uint16_t*)b;
}

/* Bits that are neighbours both in the codeword and in the frame that is sent. */
typedef struct {
    int in_codeword, in_frame, count;
} sent_run;

/* The run after `run`, which is all zeros before the first. Returns false past the last. */
STAGE_API bool next_run(const rate_matching* sent, sent_run* run);
