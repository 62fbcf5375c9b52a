/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Small Hermitian matrices, one in each lane, and their L D L' factors. Entries are complex or
 * real according to PARTS. */
#pragma once

#include "common/arithmetic.h"
#include "lanes/simd/shape.h"
#include "lanes/simd/vector.h"
#include <stdbool.h>

typedef struct {
    vec part[PARTS];
} entry;

/* Dimension `dim` of an array of entries. */
#define DIM(entries, dim) ((entries)[(dim) / PARTS].part[(dim) % PARTS])

#if PARTS == 2
INLINE cvec as_complex(entry a)
{
    return (cvec){a.part[0], a.part[1]};
}
INLINE entry as_entry(cvec a)
{
    return (entry){{a.re, a.im}};
}
INLINE entry plus_product(entry sum, entry a, entry b)
{
    return as_entry(add_product(as_complex(sum), as_complex(a), as_complex(b)));
}
INLINE entry conjugated(entry a)
{
    return as_entry(conjugate(as_complex(a)));
}
#else
INLINE entry as_entry(cvec a)
{
    return (entry){{a.re}};
}
INLINE entry plus_product(entry sum, entry a, entry b)
{
    return (entry){{sum.part[0] + a.part[0] * b.part[0]}};
}
INLINE entry conjugated(entry a)
{
    return a;
}
#endif

INLINE entry scaled(entry a, vec factor)
{
    FOR (p, 0, PARTS)
        a.part[p] *= factor;
    return a;
}

INLINE entry negated(entry a)
{
    FOR (p, 0, PARTS)
        a.part[p] = -a.part[p];
    return a;
}

/* sum + Re(a conj(b)) */
INLINE vec plus_inner(vec sum, entry a, entry b)
{
    FOR (p, 0, PARTS)
        sum += a.part[p] * b.part[p];
    return sum;
}

INLINE vec squared_norm(entry a)
{
    vec sum = a.part[0] * a.part[0];
    FOR (p, 1, PARTS)
        sum += a.part[p] * a.part[p];
    return sum;
}

/* Once factorised, `diagonal` holds 1 / D and `lower` holds L. */
typedef struct {
    vec diagonal[MAX_LAYERS];
    entry lower[MAX_PAIRS];
} hermitian;

INLINE void eliminate(hermitian* m, int k, int n)
{
    const vec inverse = 1 / m->diagonal[k];
    m->diagonal[k] = inverse;
    FOR (i, k + 1, n) {
        const entry minus_raw = negated(m->lower[below(i, k)]);
        m->lower[below(i, k)] = scaled(m->lower[below(i, k)], inverse);
        m->diagonal[i] = plus_inner(m->diagonal[i], minus_raw, m->lower[below(i, k)]);
        FOR (j, k + 1, i)
            m->lower[below(i, j)] = plus_product(m->lower[below(i, j)], minus_raw,
                                                 conjugated(m->lower[below(j, k)]));
    }
}

INLINE void copy_hermitian(const hermitian* from, int n, hermitian* to)
{
    FOR (i, 0, n) {
        to->diagonal[i] = from->diagonal[i];
        FOR (j, 0, i)
            to->lower[below(i, j)] = from->lower[below(i, j)];
    }
}

/* Factorises gram + diag(regularisers). */
INLINE void factorise_with_regulariser(const hermitian* gram, const vec* regularisers, int n,
                                       hermitian* factors)
{
    copy_hermitian(gram, n, factors);
    FOR (i, 0, n)
        factors->diagonal[i] += regularisers[i];
    if (MAX_LAYERS ==
        2) { /* by the determinant, so that neither division waits for the other */
        const vec first = factors->diagonal[0];
        const vec determinant = first * factors->diagonal[1] - squared_norm(factors->lower[0]);
        factors->diagonal[0] = 1 / first;
        factors->diagonal[1] = first / determinant;
        factors->lower[0] = scaled(factors->lower[0], factors->diagonal[0]);
        return;
    }
    /* With the last step in the loop, GCC leaves it rolled. */
    FOR (k, 0, n - 1)
        eliminate(factors, k, n);
    eliminate(factors, n - 1, n);
}

INLINE ivec is_positive_definite(const hermitian* factors, int n)
{
    ivec positive = splat_int(-1);
    FOR (i, 0, n)
        positive &= factors->diagonal[i] > 0;
    return positive;
}

INLINE void solve(const hermitian* factors, int n, const entry* right, entry* solution)
{
    FOR (i, 0, n) {
        entry sum = right[i];
        FOR (j, 0, i)
            sum = plus_product(sum, negated(factors->lower[below(i, j)]), solution[j]);
        solution[i] = sum;
    }
    FOR (step, 0, n) {
        const int i = n - 1 - step;
        entry sum = scaled(solution[i], factors->diagonal[i]);
        FOR (earlier, 0, step) {
            const int j = n - 1 - earlier;
            sum = plus_product(sum, negated(conjugated(factors->lower[below(j, i)])),
                               solution[j]);
        }
        solution[i] = sum;
    }
}

/* The inverse is N' D^-1 N, with N = L^-1. `lower` may be NULL. */
INLINE void invert_to(const hermitian* factors, int n, vec* diagonal, entry* lower)
{
    FOR (i, 0, n) {
        entry row[MAX_LAYERS]; /* of N, from N L = I */
        FOR (step, 0, i) {
            const int j = i - 1 - step;
            entry sum = factors->lower[below(i, j)];
            FOR (earlier, 0, step) {
                const int m = i - 1 - earlier;
                sum = plus_product(sum, row[m], factors->lower[below(m, j)]);
            }
            row[j] = negated(sum);
        }
        diagonal[i] = factors->diagonal[i];
        FOR (j, 0, i) {
            const entry weighted = scaled(row[j], factors->diagonal[i]);
            diagonal[j] = plus_inner(diagonal[j], weighted, row[j]);
            if (!lower)
                continue;
            lower[below(i, j)] = weighted;
            FOR (m, 0, j)
                lower[below(j, m)] =
                    plus_product(lower[below(j, m)], conjugated(weighted), row[m]);
        }
    }
}

INLINE void invert(const hermitian* factors, int n, hermitian* inverse)
{
    invert_to(factors, n, inverse->diagonal, inverse->lower);
}

/* Returns the trace. */
INLINE vec invert_diagonal(const hermitian* factors, int n, vec* diagonal)
{
    invert_to(factors, n, diagonal, NULL);
    vec trace = diagonal[0];
    FOR (i, 1, n)
        trace += diagonal[i];
    return trace;
}

INLINE void swap_where(ivec mask, vec* a, vec* b)
{
    const vec old = *a;
#if defined(X86) && LANES == 16
    *a = _mm512_mask_blend_ps(mask_bits(mask), old, *b);
    *b = _mm512_mask_blend_ps(mask_bits(mask), *b, old);
#else
    *a = choose(mask, *b, old);
    *b = choose(mask, old, *b);
#endif
}

INLINE void swap_entries_where(ivec mask, entry* a, entry* b)
{
    FOR (p, 0, PARTS)
        swap_where(mask, &a->part[p], &b->part[p]);
}

INLINE void conjugate_where(ivec mask, entry* a)
{
    if (PARTS == 2)
        a->part[PARTS - 1] = (vec)((ivec)a->part[PARTS - 1] ^ (mask & SIGN_BIT));
}

/* Exchanges rows and columns k and j, for k < j. */
INLINE void exchange_where(ivec mask, hermitian* m, int k, int j, int n)
{
    swap_where(mask, &m->diagonal[k], &m->diagonal[j]);
    conjugate_where(mask, &m->lower[below(j, k)]);
    FOR (i, 0, k)
        swap_entries_where(mask, &m->lower[below(k, i)], &m->lower[below(j, i)]);
    FOR (i, k + 1, j) {
        swap_entries_where(mask, &m->lower[below(i, k)], &m->lower[below(j, i)]);
        conjugate_where(mask, &m->lower[below(i, k)]);
        conjugate_where(mask, &m->lower[below(j, i)]);
    }
    FOR (i, j + 1, n)
        swap_entries_where(mask, &m->lower[below(i, k)], &m->lower[below(i, j)]);
}

/* The exchanges that a sorted factorisation made, in which lanes. They count from the first
 * sorted layer. */
typedef struct {
    ivec exchanged[MAX_PAIRS];
} lane_order;

/* Brings the least diagonal entry from k on to k. */
INLINE void choose_pivot(hermitian* m, int k, int first, int n, lane_order* order)
{
    FOR (j, k + 1, n) {
        /* The slack keeps entries that are equal by symmetry in one order. */
        const ivec smaller = m->diagonal[j] < m->diagonal[k] * 0.999F;
        order->exchanged[below(j - first, k - first)] = smaller;
        exchange_where(smaller, m, k, j, n);
    }
}

INLINE void sort_diagonal(hermitian* m, int n, lane_order* order)
{
    FOR (k, 0, n)
        choose_pivot(m, k, 0, n, order);
}

/* Takes the least diagonal entry first at each step from `first` on. */
INLINE void factorise_sorted(hermitian* m, int first, int n, lane_order* order)
{
    FOR (k, 0, n) {
        if (k >= first)
            choose_pivot(m, k, first, n, order);
        eliminate(m, k, n);
    }
}

/* The same for the inverse of gram + regulariser, of size 2, with one division in place of
 * four. */
INLINE void factorise_pair(const hermitian* gram, vec regulariser, hermitian* m,
                           lane_order* order)
{
    copy_hermitian(gram, 2, m);
    FOR (i, 0, 2)
        m->diagonal[i] += regulariser;
    order->exchanged[0] = m->diagonal[0] < m->diagonal[1] * 0.999F;
    exchange_where(order->exchanged[0], m, 0, 1, 2);
    const entry raw = m->lower[0];
    m->lower[0] = scaled(raw, -1 / m->diagonal[1]);
    m->diagonal[0] = plus_inner(m->diagonal[0], raw, m->lower[0]);
}

/* Moves items of `width` vectors each, forwards or back. One vector of every item goes at a
 * time, so that the exchanges happen in registers. */
INLINE void apply_order(const lane_order* order, int n, int width, bool is_back, vec* items)
{
    for (int w = 0; w < width; w++) {
        vec moved[MAX_LAYERS];
        FOR (k, 0, n)
            moved[k] = items[k * width + w];
        FOR (step, 0, n) {
            const int k = is_back ? n - 1 - step : step;
            FOR (later, k + 1, n) {
                const int j = is_back ? n + k - later : later;
                swap_where(order->exchanged[below(j, k)], &moved[k], &moved[j]);
            }
        }
        FOR (k, 0, n)
            items[k * width + w] = moved[k];
    }
}

INLINE void to_layer_order(const lane_order* order, int n, int width, vec* items)
{
    apply_order(order, n, width, false, items);
}

INLINE void to_given_order(const lane_order* order, int n, int width, vec* items)
{
    apply_order(order, n, width, true, items);
}

/* The same for items of `width` entries. */
INLINE void entries_to_layer_order(const lane_order* order, int n, int width, entry* items)
{
    FOR (k, 0, n)
        FOR (j, k + 1, n)
            FOR (w, 0, width)
                swap_entries_where(order->exchanged[below(j, k)], &items[k * width + w],
                                   &items[j * width + w]);
}
