/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Vectors of BYTE_LANES signed bytes, with the saturating arithmetic that C lacks. */
#pragma once

#include <stdint.h>
#include <string.h>

#define INLINE static inline __attribute__((always_inline))

#if defined(__AVX512BW__)
#define BYTE_LANES 64
#define X86(operation) _mm512_##operation
#define NATIVE __m512i
#elif defined(__AVX2__)
#define BYTE_LANES 32
#define X86(operation) _mm256_##operation
#define NATIVE __m256i
#elif defined(__SSE2__)
#define BYTE_LANES 16
#define X86(operation) _mm_##operation
#define NATIVE __m128i
#else
#define BYTE_LANES 16
#endif

/* Also a mask, as comparisons give: -1 or 0 in each lane. */
typedef int8_t bytes __attribute__((vector_size(BYTE_LANES)));

INLINE bytes load(const int8_t* from)
{
    bytes value;
    memcpy(&value, from, sizeof value);
    return value;
}

INLINE void store(int8_t* to, bytes value)
{
    memcpy(to, &value, sizeof value);
}

INLINE bytes all(int8_t value)
{
    return value + (bytes){0};
}

/* Defines an operation on two vectors by its intrinsics, or else by what it does to a lane. */
#if defined(X86)
#include <immintrin.h>
#define OPERATION(name, x86, neon, type, plain)                                                \
    INLINE bytes name(bytes a, bytes b)                                                        \
    {                                                                                          \
        return (bytes)X86(x86)((NATIVE)a, (NATIVE)b);                                          \
    }
#elif defined(__aarch64__) && !defined(PORTABLE_LANES)
#include <arm_neon.h>
#define OPERATION(name, x86, neon, type, plain)                                                \
    INLINE bytes name(bytes a, bytes b)                                                        \
    {                                                                                          \
        return (bytes)neon((type##x16_t)a, (type##x16_t)b);                                    \
    }
#else
#define OPERATION(name, x86, neon, type, plain)                                                \
    INLINE bytes name(bytes a, bytes b)                                                        \
    {                                                                                          \
        for (int lane = 0; lane < BYTE_LANES; lane++) {                                        \
            const int x = (type##_t)a[lane], y = (type##_t)b[lane];                            \
            a[lane] = (int8_t)(plain);                                                         \
        }                                                                                      \
        return a;                                                                              \
    }
#endif
#define SATURATED(value) ((value) < -128 ? -128 : (value) > 127 ? 127 : (value))

OPERATION(plus, adds_epi8, vqaddq_s8, int8, SATURATED(x + y))
OPERATION(minus, subs_epi8, vqsubq_s8, int8, SATURATED(x - y))
/* These are for magnitudes, which go from 0 to 128. */
OPERATION(lesser, min_epu8, vminq_u8, uint8, x < y ? x : y)
OPERATION(greater, max_epu8, vmaxq_u8, uint8, x > y ? x : y)
OPERATION(excess, subs_epu8, vqsubq_u8, uint8, x > y ? x - y : 0)
OPERATION(mean, avg_epu8, vrhaddq_u8, uint8, (x + y + 1) / 2)

INLINE bytes magnitude(bytes value)
{
#if BYTE_LANES > 16
    return (bytes)X86(abs_epi8)((NATIVE)value);
#else
    return lesser(value, minus(all(0), value));
#endif
}

/* `if_equal` in the lanes where a equals b. It is no less than `otherwise`. */
INLINE bytes raised_where_equal(bytes a, bytes b, bytes if_equal, bytes otherwise)
{
#if BYTE_LANES == 64
    return (bytes)_mm512_mask_mov_epi8(
        (NATIVE)otherwise, _mm512_cmpeq_epi8_mask((NATIVE)a, (NATIVE)b), (NATIVE)if_equal);
#else
    return greater(otherwise, if_equal & (a == b));
#endif
}

/* Negated in the lanes where `sign` is negative. */
INLINE bytes with_sign(bytes value, bytes sign)
{
#if BYTE_LANES == 64
    return (bytes)_mm512_mask_sub_epi8((NATIVE)value, _mm512_movepi8_mask((NATIVE)sign),
                                       (NATIVE)all(0), (NATIVE)value);
#elif BYTE_LANES == 32
    return (bytes)_mm256_sign_epi8((NATIVE)value, (NATIVE)(sign | 1));
#else
    return (value ^ (sign < 0)) - (sign < 0);
#endif
}

/* A bit for each lane. */
INLINE uint64_t negative_lanes(bytes value)
{
#if BYTE_LANES == 64
    return _mm512_movepi8_mask((NATIVE)value);
#elif defined(X86)
    return (uint32_t)X86(movemask_epi8)((NATIVE)value);
#else
    uint64_t lanes = 0;
    for (int lane = 0; lane < BYTE_LANES; lane++)
        lanes |= (uint64_t)(value[lane] < 0) << lane;
    return lanes;
#endif
}
