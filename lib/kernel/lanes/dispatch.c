/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "common/error.h"
#include "lane_builds.h"
#include "lanes/engine.h"
#include <stdlib.h>
#include <string.h>

#define DECLARE(isa, shape) extern const lane_engine lane_engine_##isa##_##shape;
LANE_BUILDS(DECLARE)

typedef struct {
    const char* isa;
    const lane_engine* engine;
} lane_build;

#define ROW(isa, shape) {#isa, &lane_engine_##isa##_##shape},
/* By instruction set, best first; within one, the general shapes come last. */
static const lane_build builds[] = {LANE_BUILDS(ROW)};
enum { BUILD_COUNT = sizeof builds / sizeof *builds };

static bool runs_here(const char* isa)
{
#if defined(__x86_64__)
    if (strcmp(isa, "avx512") == 0)
        return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
               __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw");
    if (strcmp(isa, "avx2") == 0)
        return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#endif
    return isa != NULL;
}

const char* mimodet_available_isa(size_t index)
{
    for (size_t i = 0; i < BUILD_COUNT; i++)
        if ((i == 0 || strcmp(builds[i].isa, builds[i - 1].isa) != 0) &&
            runs_here(builds[i].isa) && index-- == 0)
            return builds[i].isa;
    return NULL;
}

const char* mimodet_isa(void)
{
    const char* forced = getenv("MIMODET_ISA");
    for (size_t i = 0; mimodet_available_isa(i); i++)
        if (!forced || !*forced || strcmp(forced, mimodet_available_isa(i)) == 0)
            return mimodet_available_isa(i);
    if (!mimodet_available_isa(0)) {
        fail("this build is for %s, which this processor lacks; build it with MIMODET_ISAS "
             "empty",
             builds[0].isa);
        return NULL;
    }
    char names[80];
    list_names(mimodet_available_isa, names, sizeof names);
    fail("MIMODET_ISA is \"%.40s\", but this processor and build run only %s", forced, names);
    return NULL;
}

const lane_engine* lane_engine_for(const detector_plan* plan, bool is_double)
{
    const char* isa = mimodet_isa();
    for (size_t i = 0; isa && i < BUILD_COUNT; i++)
        if (strcmp(builds[i].isa, isa) == 0 && builds[i].engine->is_double == is_double &&
            builds[i].engine->fits(plan))
            return builds[i].engine;
    return NULL;
}
