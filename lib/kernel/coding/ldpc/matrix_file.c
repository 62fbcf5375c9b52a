/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "coding/ldpc/matrix_file.h"

#include "coding/ldpc/alist.h"
#include "coding/ldpc/qc.h"
#include "coding/ldpc/systematic.h"
#include "common/error.h"
#include <mimodet/codec.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static bool ends_with(const char* name, size_t length, const char* end)
{
    return length >= strlen(end) &&
           strncasecmp(name + length - strlen(end), end, strlen(end)) == 0;
}

static data_placement placement_in(const char* name)
{
    return ends_with(name, strlen(name), ":first")  ? DATA_FIRST
           : ends_with(name, strlen(name), ":last") ? DATA_LAST
                                                    : DATA_AS_USUAL;
}

size_t matrix_path_length(const char* name)
{
    return placement_in(name) == DATA_AS_USUAL ? strlen(name)
                                               : (size_t)(strrchr(name, ':') - name);
}

bool names_a_matrix(const char* name)
{
    const size_t length = matrix_path_length(name);
    return ends_with(name, length, ".alist") || ends_with(name, length, ".qc");
}

/* Tries the format that the name suggests, and then the other. A failure is told of the first.
 */
static ldpc_code* read_matrix(const char* content, size_t bytes, bool* is_qc, bool* is_sent)
{
    char reason[200] = "";
    for (int attempt = 0; attempt < 2; attempt++, *is_qc = !*is_qc) {
        ldpc_code* code =
            *is_qc ? matrix_of_qc(content, bytes, is_sent) : matrix_of_alist(content, bytes);
        if (code)
            return code;
        if (!attempt)
            snprintf(reason, sizeof reason, "%s", mimodet_last_error());
    }
    fail("%s", reason);
    return NULL;
}

/* Moves the punctured columns to the end, where the decoder takes them as erased. */
static bool puncture(ldpc_code* code, const bool* is_sent)
{
    uint16_t* moved = malloc(code->columns * sizeof *moved);
    if (!moved)
        return false;
    int n = 0;
    for (int column = 0; column < code->columns; column++)
        n += is_sent[column];
    for (int column = 0, sent = 0, punctured = n; column < code->columns; column++)
        moved[column] = (uint16_t)(is_sent[column] ? sent++ : punctured++);
    for (int i = 0; i < code->row_starts[code->rows]; i++)
        code->blocks[i].column = moved[code->blocks[i].column];
    for (int i = 0; i < code->columns; i++)
        code->places[i] = moved[code->places[i]];
    code->sent = (rate_matching){0, n, n, n, n};
    free(moved);
    return true;
}

ldpc_code* code_of_matrix_file(const char* name, const char* content, size_t bytes)
{
    bool is_qc = ends_with(name, matrix_path_length(name), ".qc");
    bool is_sent[MIMODET_MAX_ALIST_BITS];
    ldpc_code* code = read_matrix(content, bytes, &is_qc, is_sent);
    if (!code)
        return NULL;
    const data_placement asked = placement_in(name);
    if (!find_encoder(code, is_qc && asked == DATA_AS_USUAL ? DATA_FIRST : asked) ||
        (is_qc && !puncture(code, is_sent)))
        fail("memory is short");
    else if (code->k == 0)
        fail("its checks leave no data bits");
    else if (code->k > code->sent.n)
        fail("it has %d data bits, and sends only %d bits", code->k, code->sent.n);
    else
        return code;
    ldpc_code_destroy(code);
    return NULL;
}
