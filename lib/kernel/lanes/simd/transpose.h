/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Between arrays by codeword and vectors by lane. Each quad of four lanes is transposed on its
 * own, since shuffles that stay within such a quad are single instructions. */
#pragma once

#include "lanes/simd/vector.h"
#include <stddef.h>
#include <string.h>

#ifdef DOUBLE_LANES
/* The second try needs only these three, and goes lane by lane. Their twins below say what they
 * do. */
INLINE void load_rows(const float* from, size_t stride, int count, vec* to)
{
    for (int i = 0; i < count; i++)
        for (int lane = 0; lane < LANES; lane++)
            to[i][lane] = from[lane * stride + i];
}

INLINE void load_complex_rows(const double* from, size_t stride, int count, cvec* to)
{
    for (ptrdiff_t i = 0; i < count; i++) {
        cvec value;
#pragma GCC unroll 8
        for (int lane = 0; lane < LANES; lane++) {
            value.re[lane] = from[lane * stride + 2 * i];
            value.im[lane] = from[lane * stride + 2 * i + 1];
        }
        to[i] = value;
    }
}

INLINE void store_rows(const vec* from, int count, int lanes, float* to)
{
    for (int lane = 0; lane < lanes; lane++)
        for (int i = 0; i < count; i++)
            /* NOLINTNEXTLINE(clang-analyzer-core.*): it supposes codewords with no symbols */
            *to++ = (float)from[i][lane];
}
#else

/* IN_QUADS(f) lists f(i) for the first lane i of each quad. */
#if LANES == 4
#define IN_QUADS(f) f(0)
#elif LANES == 8
#define IN_QUADS(f) f(0), f(4)
#else
#define IN_QUADS(f) f(0), f(4), f(8), f(12)
#endif

#ifdef __clang__
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (ivec){__VA_ARGS__})
#endif

INLINE void transpose_quads(const vec* in, vec* out)
{
#define LOW_HALVES(i) (i), (i) + 1, LANES + (i), LANES + (i) + 1
#define HIGH_HALVES(i) LOW_HALVES((i) + 2)
#define EVENS(i) (i), (i) + 2, LANES + (i), LANES + (i) + 2
#define ODDS(i) EVENS((i) + 1)
    const vec low[2] = {SHUFFLE(in[0], in[1], IN_QUADS(LOW_HALVES)),
                        SHUFFLE(in[2], in[3], IN_QUADS(LOW_HALVES))};
    const vec high[2] = {SHUFFLE(in[0], in[1], IN_QUADS(HIGH_HALVES)),
                         SHUFFLE(in[2], in[3], IN_QUADS(HIGH_HALVES))};
    out[0] = SHUFFLE(low[0], low[1], IN_QUADS(EVENS));
    out[1] = SHUFFLE(low[0], low[1], IN_QUADS(ODDS));
    out[2] = SHUFFLE(high[0], high[1], IN_QUADS(EVENS));
    out[3] = SHUFFLE(high[0], high[1], IN_QUADS(ODDS));
}

/* Quad b is the four floats at from + b stride. */
INLINE vec load_quads(const float* from, size_t stride)
{
#if defined(X86) && LANES == 16
    vec value = _mm512_castps128_ps512(_mm_loadu_ps(from));
    value = _mm512_insertf32x4(value, _mm_loadu_ps(from + stride), 1);
    value = _mm512_insertf32x4(value, _mm_loadu_ps(from + 2 * stride), 2);
    return _mm512_insertf32x4(value, _mm_loadu_ps(from + 3 * stride), 3);
#elif defined(X86) && LANES == 8
    return _mm256_loadu2_m128(from + stride, from);
#else
    vec value;
    (void)stride;
    memcpy(&value, from, sizeof value);
    return value;
#endif
}

INLINE void store_quads(vec value, float* to, size_t stride)
{
#if defined(X86) && LANES == 16
    _mm_storeu_ps(to, _mm512_castps512_ps128(value));
    _mm_storeu_ps(to + stride, _mm512_extractf32x4_ps(value, 1));
    _mm_storeu_ps(to + 2 * stride, _mm512_extractf32x4_ps(value, 2));
    _mm_storeu_ps(to + 3 * stride, _mm512_extractf32x4_ps(value, 3));
#elif defined(X86) && LANES == 8
    _mm256_storeu2_m128(to + stride, to, value);
#else
    (void)stride;
    memcpy(to, &value, sizeof value);
#endif
}

INLINE void load_four(const float* from, size_t stride, vec* to)
{
    const vec rows[4] = {load_quads(from, 4 * stride), load_quads(from + stride, 4 * stride),
                         load_quads(from + 2 * stride, 4 * stride),
                         load_quads(from + 3 * stride, 4 * stride)};
    transpose_quads(rows, to);
}

INLINE void store_four(const vec* from, float* to, size_t stride)
{
    vec rows[4];
    transpose_quads(from, rows);
    store_quads(rows[0], to, 4 * stride);
    store_quads(rows[1], to + stride, 4 * stride);
    store_quads(rows[2], to + 2 * stride, 4 * stride);
    store_quads(rows[3], to + 3 * stride, 4 * stride);
}

/* to[i][lane] = from[lane stride + i], for i below `count`. */
INLINE void load_rows(const float* from, size_t stride, int count, vec* to)
{
    for (int i = 0; i + 4 <= count; i += 4)
        load_four(from + i, stride, to + i);
    if (count > 4 && count % 4)
        load_four(from + count - 4, stride, to + count - 4);
    for (int i = 0; count < 4 && i < count; i++)
        for (int lane = 0; lane < LANES; lane++)
            to[i][lane] = from[lane * stride + i];
}

INLINE void load_two_complex(const float* from, size_t stride, cvec* to)
{
    vec parts[4];
    load_four(from, stride, parts);
    to[0] = (cvec){parts[0], parts[1]};
    to[1] = (cvec){parts[2], parts[3]};
}

/* The same for complex values; `stride` counts floats. */
INLINE void load_complex_rows(const float* from, size_t stride, int count, cvec* to)
{
    if (count == 1) {
        vec parts[2];
        load_rows(from, stride, 2, parts);
        to[0] = (cvec){parts[0], parts[1]};
        return;
    }
    for (ptrdiff_t i = 0; i + 2 <= count; i += 2)
        load_two_complex(from + 2 * i, stride, to + i);
    if (count % 2)
        load_two_complex(from + 2 * (count - 2), stride, to + count - 2);
}

/* The reverse of load_rows(), for the first `lanes`, whose rows adjoin. */
INLINE void store_rows(const vec* from, int count, int lanes, float* to)
{
    if (lanes == LANES && count >= 4) {
        for (int i = 0; i + 4 < count; i += 4)
            store_four(from + i, to + i, count);
        store_four(from + count - 4, to + count - 4, count);
        return;
    }
    for (int lane = 0; lane < lanes; lane++)
        for (int i = 0; i < count; i++)
            /* NOLINTNEXTLINE(clang-analyzer-core.*): it supposes codewords with no symbols */
            *to++ = from[i][lane];
}

/* Each lane's complex sample from an array of them. */
INLINE cvec load_adjacent(const float* from)
{
#define ALL_EVENS(i) 2 * (i), 2 * (i) + 2, 2 * (i) + 4, 2 * (i) + 6
#define ALL_ODDS(i) 2 * (i) + 1, 2 * (i) + 3, 2 * (i) + 5, 2 * (i) + 7
    vec halves[2];
    memcpy(&halves[0], from, sizeof(vec));
    memcpy(&halves[1], from + LANES, sizeof(vec));
    return (cvec){SHUFFLE(halves[0], halves[1], IN_QUADS(ALL_EVENS)),
                  SHUFFLE(halves[0], halves[1], IN_QUADS(ALL_ODDS))};
}
#endif
