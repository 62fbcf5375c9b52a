/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Marks a function of plain loops to be compiled for wider vectors too; the loader picks one.
 */
#pragma once

#include <stdlib.h>

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(SANITIZED)
#define ALSO_FOR_AVX2 __attribute__((target_clones("avx2", "default")))
#else
#define ALSO_FOR_AVX2
#endif

/* The same with fused multiply-add, for code whose rounding may differ between processors. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(SANITIZED) && __GNUC__ >= 12
#define ALSO_FOR_FMA __attribute__((target_clones("arch=x86-64-v3", "default")))
#else
#define ALSO_FOR_FMA ALSO_FOR_AVX2
#endif
