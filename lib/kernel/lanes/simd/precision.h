/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The numbers in a lane. The engine's source is compiled for floats, and with DOUBLE_LANES for
 * doubles, of which a vector holds half as many. */
#pragma once

#include <float.h>
#include <stdint.h>

#ifdef DOUBLE_LANES
/* The build sets LANES for floats. */
#if LANES == 16
#undef LANES
#define LANES 8
#elif LANES == 8
#undef LANES
#define LANES 4
#elif LANES == 4
#undef LANES
#define LANES 2
#endif
typedef double real;
typedef int64_t lane_int;
typedef uint64_t lane_unsigned;
#define EPSILON DBL_EPSILON
enum { IS_DOUBLE = 1, LANE_BITS = 64, FRACTION_BITS = 52 };
#else
typedef float real;
typedef int32_t lane_int;
typedef uint32_t lane_unsigned;
#define EPSILON FLT_EPSILON
enum { IS_DOUBLE = 0, LANE_BITS = 32, FRACTION_BITS = 23 };
#endif

/* The bit patterns of 1, of infinity and of -0. */
#define BITS_OF_ONE ((lane_int)(IS_DOUBLE ? 1023 : 127) << FRACTION_BITS)
#define BITS_OF_INFINITY ((lane_int)(IS_DOUBLE ? 2047 : 255) << FRACTION_BITS)
#define SIGN_BIT ((lane_int)((lane_unsigned)1 << (LANE_BITS - 1)))

/* Adding this rounds a value to an integer, which is then in the lowest bits. */
#define ROUNDING_SHIFT ((real)1.5 / EPSILON)
