/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The real form of a complex Gram matrix plus a regulariser for each of I and Q. That is no
 * complex matrix any more, so each complex entry a + jb becomes the block (a, -b; b, a).
 *
 * With the block factors L D L' and N = L^-1, the inverse is N' D^-1 N. Only N is kept, and
 * each of its rows follows from those above. */
#pragma once

#include "lanes/simd/hermitian.h"

#if PARTS == 2

typedef struct {
    vec at[2][2];
} block;

typedef struct {
    block lower[MAX_PAIRS]; /* of N, whose diagonal blocks are I */
} block_triangle;

/* sum + a b, or a b' if `is_transposed`. */
INLINE block plus_block_product(block sum, block a, block b, bool is_transposed)
{
#pragma GCC unroll 8
    for (int i = 0; i < 8; i++) {
        const int row = i & 1, column = i >> 1 & 1, inner = i >> 2;
        sum.at[row][column] +=
            a.at[row][inner] * (is_transposed ? b.at[column][inner] : b.at[inner][column]);
    }
    return sum;
}

INLINE block block_of(entry a)
{
    return (block){{{a.part[0], -a.part[1]}, {a.part[1], a.part[0]}}};
}

INLINE block transposed(block a)
{
    return (block){{{a.at[0][0], a.at[1][0]}, {a.at[0][1], a.at[1][1]}}};
}

INLINE block empty_block(void)
{
    return (block){{{empty_sum(), empty_sum()}, {empty_sum(), empty_sum()}}};
}

/* sum + a x */
INLINE entry plus_block_times(entry sum, block a, entry x)
{
    return (entry){{sum.part[0] + a.at[0][0] * x.part[0] + a.at[0][1] * x.part[1],
                    sum.part[1] + a.at[1][0] * x.part[0] + a.at[1][1] * x.part[1]}};
}

/* Finds row i of N, and returns block i of D. `inverses` are those of -D so far. */
INLINE block invert_block_row(const hermitian* gram, const vec* regularisers, int i,
                              const block* inverses, block_triangle* restrict n_matrix)
{
    block* row = n_matrix->lower + below(i, 0);
    block pivot = {{{gram->diagonal[i] + regularisers[2 * i], splat(0)},
                    {splat(0), gram->diagonal[i] + regularisers[2 * i + 1]}}};
    /* The row of L D is the matrix's row times N'. */
    FOR (j, 0, i) {
        block sum = block_of(gram->lower[below(i, j)]);
        FOR (k, 0, j)
            sum = plus_block_product(sum, block_of(gram->lower[below(i, k)]),
                                     n_matrix->lower[below(j, k)], true);
        row[j] = plus_block_product(empty_block(), sum, inverses[j], false);
        pivot = plus_block_product(pivot, row[j], sum, true);
    }
    /* That of N is -(L's row) N. */
    FOR (k, 0, i) {
        block sum = row[k];
        FOR (j, k + 1, i)
            sum = plus_block_product(sum, row[j], n_matrix->lower[below(j, k)], false);
        row[k] = sum;
    }
    return pivot;
}

/* Solves for `right`, and gives the diagonal of the inverse. It and `regularisers` go by
 * dimension. Returns the lanes that are positive definite. */
INLINE ivec solve_widely(const hermitian* gram, const vec* regularisers, int n,
                         const entry* right, block_triangle* restrict n_matrix,
                         entry* restrict solution, vec* restrict variances)
{
    block inverses[MAX_LAYERS];
    ivec positive = splat_int(-1);
    FOR (i, 0, n) {
        const block d = invert_block_row(gram, regularisers, i, inverses, n_matrix);
        const vec determinant = d.at[0][0] * d.at[1][1] - d.at[1][0] * d.at[1][0];
        positive &= (d.at[0][0] > 0) & (determinant > 0);
        const vec scale = 1 / determinant;
        const vec cross = d.at[1][0] * scale;
        inverses[i] = (block){{{-d.at[1][1] * scale, cross}, {cross, -d.at[0][0] * scale}}};

        const block* row = n_matrix->lower + below(i, 0);
        entry sum = right[i];
        FOR (k, 0, i)
            sum = plus_block_times(sum, row[k], right[k]);
        solution[i] =
            negated(plus_block_times((entry){{empty_sum(), empty_sum()}}, inverses[i], sum));
        FOR (p, 0, 2)
            variances[2 * i + p] = -inverses[i].at[p][p];
        FOR (k, 0, i) {
            const block weighted =
                plus_block_product(empty_block(), inverses[i], row[k], false);
            solution[k] = plus_block_times(solution[k], transposed(row[k]), solution[i]);
            variances[2 * k] -=
                row[k].at[0][0] * weighted.at[0][0] + row[k].at[1][0] * weighted.at[1][0];
            variances[2 * k + 1] -=
                row[k].at[0][1] * weighted.at[0][1] + row[k].at[1][1] * weighted.at[1][1];
        }
    }
    return positive;
}
#endif
