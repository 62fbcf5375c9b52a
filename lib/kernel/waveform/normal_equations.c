/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "waveform/normal_equations.h"

#include "common/arithmetic.h"
#include "common/clones.h"

enum { ROWS = 8 };

static inline int blocks_for(size_t rows)
{
    return (int)((rows + ROWS - 1) / ROWS);
}

void equations_allocate(normal_equations* system, size_t unknowns, size_t sides, arena* memory)
{
    ARENA_FILL(memory, system->factor, blocks_for(unknowns + sides) * unknowns);
    ARENA_FILL(memory, system->inverse, blocks_for(unknowns) * unknowns);
}

INLINED row_block* block_of(const normal_equations* system, int row)
{
    return system->factor + row / ROWS * system->unknowns;
}

ALSO_FOR_FMA void set_equations(normal_equations* system, int unknowns, int sides,
                                const sample* gram, const sample* right_sides,
                                const float* deviations)
{
    system->unknowns = unknowns;
    system->sides = sides;
    memset(system->factor, 0, sizeof(row_block) * blocks_for(unknowns + sides) * unknowns);
    for (unsigned i = 0; i < (unsigned)(unknowns + sides); i++) {
        row_block* row = block_of(system, (int)i);
        const bool is_side = i >= (unsigned)unknowns;
        const sample* from =
            is_side ? right_sides + (i - unknowns) * unknowns : gram + i * unknowns;
        const float real = is_side ? 1 : deviations[i], imaginary = is_side ? -1 : real;
        for (unsigned j = 0, end = is_side ? (unsigned)unknowns : i + 1; j < end; j++) {
            row[j].real[i % ROWS] = crealf(from[j]) * deviations[j] * real;
            row[j].imaginary[i % ROWS] = cimagf(from[j]) * deviations[j] * imaginary;
        }
        if (!is_side)
            row[i].real[i % ROWS] += 1;
    }
}

/* The sum, over columns `first` to `end`, of `rows` times the conjugate of the factor's `row`.
 */
INLINED row_block times_row(const normal_equations* system, const row_block* rows, int row,
                            int first, int end)
{
    const row_block* other = block_of(system, row);
    const unsigned lane = (unsigned)row % ROWS;
    row_block straight = {{0}, {0}}, crossed = straight;
    for (int k = first; k < end; k++) {
        const float real = other[k].real[lane], imaginary = other[k].imaginary[lane];
        straight.real += rows[k].real * real;
        straight.imaginary += rows[k].imaginary * real;
        crossed.real += rows[k].imaginary * imaginary;
        crossed.imaginary += rows[k].real * imaginary;
    }
    return (row_block){straight.real + crossed.real, straight.imaginary - crossed.imaginary};
}

/* Returns the pivot. One that rounding would spoil is raised, which only damps its unknown. */
INLINED float eliminate(normal_equations* system, int column)
{
    const int n = system->unknowns, lane = column % ROWS;
    float pivot = 0, scale = 0;
    for (int row = column - lane; row < n + system->sides; row += ROWS) {
        row_block* rows = block_of(system, row);
        const row_block earlier = times_row(system, rows, column, 0, column);
        if (row <= column) {
            const float diagonal = rows[column].real[lane];
            pivot = diagonal * (1 + 4e-6F) - earlier.real[lane];
            pivot = pivot > 2e-6F * diagonal ? pivot : diagonal;
            scale = 1 / sqrtf(pivot);
        }
        rows[column].real = (rows[column].real - earlier.real) * scale;
        rows[column].imaginary = (rows[column].imaginary - earlier.imaginary) * scale;
    }
    for (int row = 0; row <= column; row += ROWS) {
        row_block* rows = system->inverse + row / ROWS * n;
        const row_block earlier = times_row(system, rows, column, row, column);
        rows[column] = (row_block){earlier.real * -scale, earlier.imaginary * -scale};
    }
    system->inverse[column / ROWS * n + column].real[lane] = scale;
    return pivot;
}

ALSO_FOR_FMA void solve_equations(normal_equations* system, sample* x, float* explained,
                                  float* diagonal)
{
    const int n = system->unknowns;
    system->log_determinant = 0;
    double product = 1;
    for (int column = 0; column < n; column++) {
        product *= eliminate(system, column);
        if (product > 1e200 || column == n - 1) {
            system->log_determinant += log(product);
            product = 1;
        }
    }
    for (int row = 0; row < n; row += ROWS) {
        const row_block* rows = system->inverse + row / ROWS * n;
        const int count = n - row < ROWS ? n - row : ROWS;
        eight_floats squares = {0};
        for (int k = row; k < n; k++)
            squares += rows[k].real * rows[k].real + rows[k].imaginary * rows[k].imaginary;
        for (int i = 0; i < count; i++)
            diagonal[row + i] = squares[i];
        for (int side = 0; side < system->sides; side++) {
            const row_block solved = times_row(system, rows, n + side, row, n);
            for (int i = 0; i < count; i++)
                x[side * n + row + i] = solved.real[i] + I * solved.imaginary[i];
        }
    }
    for (int side = 0; side < system->sides; side++)
        explained[side] = times_row(system, block_of(system, n + side), n + side, 0, n)
                              .real[(n + side) % ROWS];
}
