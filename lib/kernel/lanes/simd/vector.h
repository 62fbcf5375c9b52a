/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Vectors of LANES reals. Arithmetic uses the compiler's vector extensions; this file supplies
 * the few operations that C has no operator for. */
#pragma once

#include "lanes/simd/precision.h"

#ifdef SANITIZED
/* Each inlined copy would get its own checks, which take long to compile. */
#define INLINE static inline
#else
#define INLINE static inline __attribute__((always_inline))
#endif

typedef real vec __attribute__((vector_size(sizeof(real) * LANES)));
/* Also a mask, as comparisons give: -1 or 0 in each lane. */
typedef lane_int ivec __attribute__((vector_size(sizeof(vec))));

typedef lane_unsigned uvec __attribute__((vector_size(sizeof(vec))));

/* X86(min_ps) is the intrinsic of this width for floats, and X86_DOUBLE(min_pd) for doubles. */
#if defined(DOUBLE_LANES) && defined(__AVX512DQ__) && LANES == 8
#define X86_DOUBLE(operation) _mm512_##operation
#elif defined(DOUBLE_LANES) && defined(__AVX2__) && LANES == 4
#define X86_DOUBLE(operation) _mm256_##operation
#elif defined(DOUBLE_LANES)
#elif defined(__AVX512DQ__) && LANES == 16
#define X86(operation) _mm512_##operation
#elif defined(__AVX2__) && LANES == 8
#define X86(operation) _mm256_##operation
#elif defined(__SSE2__) && LANES == 4
#define X86(operation) _mm_##operation
#elif defined(__aarch64__) && LANES == 4 && !defined(PORTABLE_LANES)
#define NEON
#include <arm_neon.h>
#endif
#if defined(X86) || defined(X86_DOUBLE)
#include <immintrin.h>
#endif

INLINE vec splat(real value)
{
    return value - (vec){0};
}
/* Adding to -0 changes no value, so the compiler can leave the first addition out. */
INLINE vec empty_sum(void)
{
    return splat(-0.0F);
}
INLINE ivec splat_int(lane_int value)
{
    return value + (ivec){0};
}

/* These two are for |value| below 2^31. AVX2 cannot convert 64-bit integers. */
INLINE ivec to_int(vec value)
{
#if defined(X86_DOUBLE) && LANES == 4
    return (ivec)_mm256_cvtepi32_epi64(_mm256_cvttpd_epi32(value));
#else
    return __builtin_convertvector(value, ivec);
#endif
}
INLINE vec to_float(ivec value)
{
#if defined(X86_DOUBLE) && LANES == 4
    return (vec)((uvec)value + (uvec)splat(ROUNDING_SHIFT)) - ROUNDING_SHIFT;
#else
    return __builtin_convertvector(value, vec);
#endif
}

INLINE vec choose(ivec mask, vec if_set, vec if_clear)
{
#if defined(X86) && LANES == 8
    return _mm256_blendv_ps(if_clear, if_set, (vec)mask);
#elif defined(X86_DOUBLE) && LANES == 4
    return _mm256_blendv_pd(if_clear, if_set, (vec)mask);
#else
    return (vec)((mask & (ivec)if_set) | (~mask & (ivec)if_clear));
#endif
}

/* The same for a < b. With AVX-512, GCC would take two instructions for each choice. */
INLINE vec choose_if_less(vec a, vec b, vec if_less, vec otherwise)
{
#if defined(X86) && LANES == 16
    return _mm512_mask_mov_ps(otherwise, _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ), if_less);
#else
    return choose(a < b, if_less, otherwise);
#endif
}

/* In both, a NaN in `a` gives `b`. */
#if defined(X86)
INLINE vec vmin(vec a, vec b)
{
    return X86(min_ps)(a, b);
}
INLINE vec vmax(vec a, vec b)
{
    return X86(max_ps)(a, b);
}
#elif defined(X86_DOUBLE)
INLINE vec vmin(vec a, vec b)
{
    return X86_DOUBLE(min_pd)(a, b);
}
INLINE vec vmax(vec a, vec b)
{
    return X86_DOUBLE(max_pd)(a, b);
}
#elif defined(NEON)
INLINE vec vmin(vec a, vec b)
{
    return vminnmq_f32(a, b);
}
INLINE vec vmax(vec a, vec b)
{
    return vmaxnmq_f32(a, b);
}
#else
INLINE vec vmin(vec a, vec b)
{
    return choose(a < b, a, b);
}
INLINE vec vmax(vec a, vec b)
{
    return choose(a > b, a, b);
}
#endif

/* NaN where the mask is set. As the first argument of those two, such lanes drop out. */
INLINE vec void_where(ivec mask, vec value)
{
#if defined(X86) && LANES == 4
    /* GCC treats the operator as a selection, for which SSE2 has no instruction. */
    return _mm_or_ps(value, (vec)mask);
#else
    return LANES == 16 ? choose(mask, splat(__builtin_nanf("")), value)
                       : (vec)((ivec)value | mask);
#endif
}

INLINE vec vclamp(vec value, vec minimum, vec maximum)
{
    return vmin(vmax(value, minimum), maximum);
}

/* Floats that are not negative order as integers do, and integer comparisons leave the ports of
 * the multiplications free. */
INLINE vec clamp_from_zero(vec value, vec top)
{
#if defined(X86) && LANES == 16
    return (vec)_mm512_min_epi32(_mm512_max_epi32((__m512i)value, (__m512i){0}), (__m512i)top);
#elif defined(X86) && LANES == 8
    return (vec)_mm256_min_epi32(_mm256_max_epi32((__m256i)value, (__m256i){0}), (__m256i)top);
#else
    return vclamp(value, splat(0), top);
#endif
}

/* The same from a negative `bottom`. Negative floats order by size as unsigned integers do. */
INLINE vec clamp_around_zero(vec value, vec bottom, vec top)
{
#if defined(X86) && LANES == 16
    return (vec)_mm512_min_epu32(_mm512_min_epi32((__m512i)value, (__m512i)top),
                                 (__m512i)bottom);
#elif defined(X86) && LANES == 8
    return (vec)_mm256_min_epu32(_mm256_min_epi32((__m256i)value, (__m256i)top),
                                 (__m256i)bottom);
#else
    return vclamp(value, bottom, top);
#endif
}

INLINE vec vabs(vec value)
{
    return (vec)((ivec)value & ~SIGN_BIT);
}

/* The larger of |a| and |b|. */
INLINE vec max_magnitude(vec a, vec b)
{
#if defined(X86) && LANES == 16
    return _mm512_range_ps(a, b, 0xb);
#else
    return vmax(vabs(a), vabs(b));
#endif
}

INLINE vec vsqrt(vec value)
{
#if defined(X86)
    return X86(sqrt_ps)(value);
#elif defined(X86_DOUBLE)
    return X86_DOUBLE(sqrt_pd)(value);
#elif defined(NEON)
    return vsqrtq_f32(value);
#else
    for (int lane = 0; lane < LANES; lane++)
        value[lane] = (real)__builtin_sqrt(value[lane]);
    return value;
#endif
}

/* From the root to 6% above it, by halving the exponent. Enough for a bound, and far quicker.
 */
INLINE vec root_above(vec value)
{
    return (vec)(((uvec)value >> 1) + BITS_OF_ONE / 2);
}

/* Likewise for 1 / the root, to 9%. */
INLINE vec inverse_root_above(vec value)
{
    return (vec)(BITS_OF_ONE / 2 * 3 - ((uvec)value >> 1));
}

/* For |value| below 2^31. */
INLINE vec vfloor(vec value)
{
#if defined(X86) && LANES > 4
    return X86(floor_ps)(value);
#elif defined(X86_DOUBLE)
    return X86_DOUBLE(floor_pd)(value);
#elif defined(NEON)
    return vrndmq_f32(value);
#else
    const ivec truncated = to_int(value);
    return to_float(truncated + (to_float(truncated) > value));
#endif
}

/* To the nearest integer, ties to even, for |value| below 2^22. */
INLINE vec vround(vec value)
{
#if defined(X86) && LANES == 16
    return _mm512_roundscale_ps(value, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC);
#elif defined(X86) && LANES == 8
    return _mm256_round_ps(value, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC);
#elif defined(X86_DOUBLE) && LANES == 8
    return _mm512_roundscale_pd(value, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC);
#elif defined(NEON)
    return vrndnq_f32(value);
#else
    return value + ROUNDING_SHIFT - ROUNDING_SHIFT;
#endif
}

/* `value`, negated where `sign` is negative. */
INLINE vec times_sign(vec value, vec sign)
{
    return (vec)((ivec)value ^ ((ivec)sign & SIGN_BIT));
}

/* `value` where `bits` has the one bit of `mask`, and 0 elsewhere. */
INLINE vec keep_where_bit(vec value, ivec bits, ivec mask)
{
#if defined(X86) && LANES == 16
    return _mm512_maskz_mov_ps(_mm512_test_epi32_mask((__m512i)bits, (__m512i)mask), value);
#else
    return (vec)((ivec)value & ~((bits & mask) == 0));
#endif
}

/* The smaller of the two there, and `minimum` elsewhere. */
INLINE vec min_where_bit(vec value, vec minimum, ivec bits, ivec mask)
{
#if defined(X86) && LANES == 16
    return _mm512_mask_min_ps(minimum, _mm512_test_epi32_mask((__m512i)bits, (__m512i)mask),
                              value, minimum);
#else
    return vmin(void_where((bits & mask) == 0, value), minimum);
#endif
}

/* The same for the bit of that number. AVX2 chooses by the sign, so a shift does for the test.
 */
INLINE vec min_at_bit(vec value, vec minimum, ivec bits, int bit)
{
#if defined(X86) && LANES == 8
    return vmin(choose((ivec)((uvec)bits << (31 - bit)), value, splat(__builtin_inff())),
                minimum);
#else
    return min_where_bit(value, minimum, bits, splat_int(1 << bit));
#endif
}

INLINE real largest_lane(vec value)
{
#if defined(X86) && LANES == 16
    return _mm512_reduce_max_ps(value);
#else
    real largest = value[0];
    for (int lane = 1; lane < LANES; lane++)
        largest = value[lane] > largest ? value[lane] : largest;
    return largest;
#endif
}

/* Bit i is lane i. */
INLINE unsigned mask_bits(ivec mask)
{
#if defined(X86) && LANES == 16
    return _mm512_movepi32_mask((__m512i)mask);
#elif defined(X86)
    return (unsigned)X86(movemask_ps)((vec)mask);
#elif defined(X86_DOUBLE) && LANES == 8
    return _mm512_movepi64_mask((__m512i)mask);
#elif defined(X86_DOUBLE)
    return (unsigned)_mm256_movemask_pd((vec)mask);
#elif defined(NEON)
    return (unsigned)vaddvq_s32(mask & (ivec){1, 2, 4, 8});
#else
    unsigned bits = 0;
    for (int lane = 0; lane < LANES; lane++)
        bits |= (unsigned)mask[lane] & 1U << lane;
    return bits;
#endif
}

/* SSE2 has no instruction for it, and a library call would spill every register. */
INLINE int count_lanes(unsigned bits)
{
    return LANES <= 4 ? (int)(0x4332322132212110U >> 4 * bits & 15) : __builtin_popcount(bits);
}

INLINE ivec lane_numbers(void)
{
    ivec numbers;
    for (int lane = 0; lane < LANES; lane++)
        numbers[lane] = lane;
    return numbers;
}

INLINE ivec mask_of_bits(unsigned bits)
{
    return ((splat_int(1) << lane_numbers()) & (lane_int)bits) != 0;
}

/* Lane i takes lane source[i]. Narrower vectors have no such instruction. */
#if defined(X86) && LANES == 16
INLINE vec permute(vec value, ivec source)
{
    return _mm512_permutexvar_ps((__m512i)source, value);
}
#elif defined(X86) && LANES == 8
INLINE vec permute(vec value, ivec source)
{
    return _mm256_permutevar8x32_ps(value, (__m256i)source);
}
#elif defined(X86_DOUBLE) && LANES == 8
INLINE vec permute(vec value, ivec source)
{
    return _mm512_permutexvar_pd((__m512i)source, value);
}
#elif defined(X86_DOUBLE)
INLINE vec permute(vec value, ivec source)
{
    const uvec halves = (uvec)source << 1 | (uvec)source << 33 | (lane_unsigned)1 << 32;
    return (vec)_mm256_permutevar8x32_ps((__m256)value, (__m256i)halves);
}
#endif
#if (defined(X86) && LANES > 4) || defined(X86_DOUBLE)
#define CAN_PERMUTE
#endif

#define FOR_EACH_LANE(lane, bits)                                                              \
    for (unsigned left = (bits), lane; left && ((lane) = __builtin_ctz(left), 1);              \
         left &= left - 1)

/* Each lane reads its own lane of table[index]. */
INLINE vec gather(const vec* table, ivec index)
{
    vec result;
    for (int lane = 0; lane < LANES; lane++)
        result[lane] = table[index[lane]][lane];
    return result;
}

/* Each lane reads table[index]. The table has 2^bits entries, and at least a whole vector. */
INLINE vec look_up(const real* table, int bits, ivec index)
{
    vec result;
#if defined(X86) && LANES > 4
    if (1 << bits <= LANES)
        return permute(X86(loadu_ps)(table), index);
    if (1 << bits == 2 * LANES)
        return choose((index & LANES) != 0, permute(X86(loadu_ps)(table + LANES), index),
                      permute(X86(loadu_ps)(table), index));
#endif
    (void)bits;
    for (int lane = 0; lane < LANES; lane++)
        result[lane] = table[index[lane]];
    return result;
}

typedef struct {
    vec re, im;
} cvec;

INLINE cvec plus(cvec a, cvec b)
{
    return (cvec){a.re + b.re, a.im + b.im};
}
INLINE cvec times(cvec a, vec factor)
{
    return (cvec){a.re * factor, a.im * factor};
}
INLINE cvec conjugate(cvec a)
{
    return (cvec){a.re, -a.im};
}
INLINE cvec negative(cvec a)
{
    return (cvec){-a.re, -a.im};
}
INLINE vec magnitude_squared(cvec a)
{
    return a.re * a.re + a.im * a.im;
}
INLINE cvec splat_complex(const real* parts)
{
    return (cvec){splat(parts[0]), splat(parts[1])};
}

/* sum + a b */
INLINE cvec add_product(cvec sum, cvec a, cvec b)
{
    return (cvec){sum.re + a.re * b.re - a.im * b.im, sum.im + a.re * b.im + a.im * b.re};
}
