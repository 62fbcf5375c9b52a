/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Solves A x = b for a Hermitian A of tens to hundreds of unknowns, and gives the diagonal of
 * A's inverse. Cholesky's factorisation A = L L' runs on eight rows at a time. Rows for b' and
 * for the identity go through the same steps, and come out as (L^-1 b)' and L^-1'. */
#pragma once

#include "common/arena.h"
#include "waveform/vectors.h"

/* One column of eight rows. */
typedef struct {
    eight_floats real, imaginary;
} row_block;

typedef struct {
    int unknowns, sides;
    row_block* factor;  /* (blocks, unknowns): the rows of A, and then of b' */
    row_block* inverse; /* likewise, of the identity */
    double log_determinant;
} normal_equations;

void equations_allocate(normal_equations* system, size_t unknowns, size_t sides, arena* memory);

/* Sets A = I + D G D and b = D B. `gram` is the lower triangle of (unknowns, unknowns), and
 * `right_sides` is (sides, unknowns). */
void set_equations(normal_equations* system, int unknowns, int sides, const sample* gram,
                   const sample* right_sides, const float* deviations);

/* Writes x, (sides, unknowns), each side's b' x, and the inverse's diagonal. */
void solve_equations(normal_equations* system, sample* x, float* explained, float* diagonal);
