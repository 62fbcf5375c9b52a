/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "coding/ldpc/code.h"

#include "common/arithmetic.h"
#include <stdlib.h>

ldpc_code* ldpc_code_create(int lifting, int rows, int columns, int blocks)
{
    ldpc_code* code = malloc(sizeof *code);
    if (!code)
        return NULL;
    const int bits = columns * lifting;
    *code = (ldpc_code){.lifting = lifting,
                        .rows = rows,
                        .columns = columns,
                        .row_starts = calloc(rows + 1, sizeof(int)),
                        .blocks = calloc(blocks, sizeof(ldpc_block)),
                        .sent = {0, bits, bits, bits, bits}};
    if (code->row_starts && code->blocks)
        return code;
    ldpc_code_destroy(code);
    return NULL;
}

void ldpc_code_destroy(ldpc_code* code)
{
    if (!code)
        return;
    free(code->row_starts);
    free(code->blocks);
    free(code->places);
    free(code->generator);
    free(code->solving_rows);
    free(code);
}

bool next_run(const rate_matching* sent, sent_run* run)
{
    const bool is_parity =
        run->count && run->in_codeword < sent->fillers_start && sent->fillers_end < sent->end;
    run->in_frame += run->count;
    run->in_codeword = is_parity ? sent->fillers_end : sent->first;
    run->count = (int)min_size((is_parity ? sent->end : sent->fillers_start) - run->in_codeword,
                               sent->n - run->in_frame);
    return run->count > 0;
}
