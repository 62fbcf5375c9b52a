/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The sizes that this copy of the engine serves. A size that the build fixes lets the compiler
 * unroll its loops and keep their values in registers.
 *
 * PARTS is 2 if a layer is a complex symbol, and 1 if it is a real dimension. HAS_CODE is 0 if
 * the symbols go straight to the antennas. HAS_LISTS is 1 for point lists, and 0 for a grid. */
#pragma once

#include <mimodet/common.h>

#ifndef FIXED_RX
#define FIXED_RX 0 /* any number */
#endif

#ifndef HAS_LISTS
#define HAS_LISTS 0
#endif

#ifdef FIXED_LAYERS
enum { MAX_LAYERS = FIXED_LAYERS, MAX_TX = FIXED_TX, MAX_SLOTS = FIXED_SLOTS, IS_FIXED = 1 };
#else
enum {
    MAX_LAYERS = MIMODET_MAX_DIMENSIONS / PARTS,
    MAX_TX = MIMODET_MAX_TX,
    MAX_SLOTS = MIMODET_MAX_SLOTS,
    IS_FIXED = 0
};
#endif

/* Two complex layers have methods of their own. */
#if PARTS == 2 && defined(FIXED_LAYERS) && FIXED_LAYERS == 2
#define IS_PAIR 1
#else
#define IS_PAIR 0
#endif

/* Larger trees overflow the registers either way, and would only compile slowly. */
#if defined(FIXED_LAYERS) && FIXED_LAYERS <= 4 && !defined(SANITIZED)
#define UNROLL _Pragma("GCC unroll 16")
enum { IS_UNROLLED = 1 };
#else
#define UNROLL
enum { IS_UNROLLED = 0 };
#endif

enum { MAX_SHAPE_DIMS = MAX_LAYERS * PARTS, MAX_PAIRS = MAX_LAYERS * (MAX_LAYERS - 1) / 2 };

enum { MAX_RX = FIXED_RX ? FIXED_RX : MIMODET_MAX_RX };

/* NOLINTNEXTLINE(bugprone-macro-parentheses): `i` is declared here */
#define FOR(i, first, end) UNROLL for (int i = (first), i##_end = (end); (i) < i##_end; (i)++)
