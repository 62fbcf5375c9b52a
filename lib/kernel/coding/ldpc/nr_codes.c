/* SPDX-License-Identifier: GPL-3.0-or-later */
/* 3GPP TS 38.212: the base graph by 7.2.2, the lifting size by 5.2.2, and the bits that are
 * sent by 5.4.2.1. */
#include "coding/ldpc/nr_graphs.h"
#include "coding/ldpc/standards.h"
#include "common/arithmetic.h"

enum { CORE_ROWS = 4, PUNCTURED_COLUMNS = 2 };

typedef struct {
    int rows, data_columns;
    const nr_block* blocks;
    int block_count;
} base_graph;

static const base_graph graph_1 = {46, 22, graph_1_blocks,
                                   sizeof graph_1_blocks / sizeof(nr_block)};
static const base_graph graph_2 = {42, 10, graph_2_blocks,
                                   sizeof graph_2_blocks / sizeof(nr_block)};

static const base_graph* graph_for(int k, int n)
{
    return k <= 292 || (k <= 3824 && 100 * k <= 67 * n) || 4 * k <= n ? &graph_2 : &graph_1;
}

int nr_largest_block(int k, int n)
{
    return graph_for(k, n)->data_columns * MAX_LIFTING;
}

/* The least Z = a 2^j with which K_b columns hold k bits. Each a is a set. */
static int lifting_for(const base_graph* graph, int k, int* set)
{
    static const int bases[LIFTING_SETS] = {2, 3, 5, 7, 9, 11, 13, 15};
    const int columns = graph == &graph_1 ? 22 : k > 640 ? 10 : k > 560 ? 9 : k > 192 ? 8 : 6;
    int least = MAX_LIFTING + 1;
    for (int i = 0; i < LIFTING_SETS; i++) {
        int lifting = bases[i];
        while (lifting * columns < k)
            lifting *= 2;
        if (lifting < least) {
            least = lifting;
            *set = i;
        }
    }
    return least;
}

ldpc_code* nr_ldpc_code(int k, int n)
{
    const base_graph* graph = graph_for(k, n);
    int set = 0;
    const int z = lifting_for(graph, k, &set);
    const int data_columns = (k + z - 1) / z;
    const int sent_parity = n - (k - PUNCTURED_COLUMNS * z);
    const int sent_rows = (sent_parity + z - 1) / z;
    const int rows = (int)clamp(sent_rows, CORE_ROWS, graph->rows);
    ldpc_code* code = ldpc_code_create(z, rows, data_columns + rows, graph->block_count);
    if (!code)
        return NULL;
    code->k = k;
    code->sent =
        (rate_matching){PUNCTURED_COLUMNS * z, k, data_columns * z, codeword_bits(code), n};
    code->core_rows = CORE_ROWS;
    for (int i = 0, count = 0; i < graph->block_count && graph->blocks[i].row < rows; i++) {
        const nr_block* block = &graph->blocks[i];
        const bool is_parity = block->column >= graph->data_columns;
        const int column = block->column - (is_parity ? graph->data_columns - data_columns : 0);
        if (is_parity || column < data_columns)
            code->blocks[count++] =
                (ldpc_block){(uint16_t)column, (uint16_t)(block->shifts[set] % z)};
        code->row_starts[block->row + 1] = count;
    }
    return code;
}
