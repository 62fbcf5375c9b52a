/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "algorithms/registry.h"

#include "common/error.h"
#include <stdio.h>
#include <string.h>

/* A new algorithm is one file in this folder, and one entry at the end of this list. */
#define FOR_EACH_ALGORITHM(X)                                                                  \
    X(zsd)                                                                                     \
    X(ml)                                                                                      \
    X(kbest)                                                                                   \
    X(mmse)                                                                                    \
    X(zf)                                                                                      \
    X(zsd_paper)                                                                               \
    X(irs) X(parc) X(ptp) X(threshold) X(lord) X(ep) X(mmse_pic) X(mmse_strict) X(zf_strict)

#define DECLARATION(name) extern const algorithm algorithm_##name;
#define ADDRESS(name) &algorithm_##name,
FOR_EACH_ALGORITHM(DECLARATION)
static const algorithm* const algorithms[] = {FOR_EACH_ALGORITHM(ADDRESS)};

const char* mimodet_algorithm_name(size_t index)
{
    return index < sizeof algorithms / sizeof(const algorithm*) ? algorithms[index]->name
                                                                : NULL;
}

static const algorithm* named(const char* name)
{
    for (size_t i = 0; name && mimodet_algorithm_name(i); i++)
        if (strcmp(name, algorithms[i]->name) == 0)
            return algorithms[i];
    return NULL;
}

const algorithm* find_algorithm(const char* name)
{
    const algorithm* found = named(name);
    if (found)
        return found;
    char names[200];
    list_names(mimodet_algorithm_name, names, sizeof names);
    fail("algorithm is \"%.40s\"; use one of %s", name ? name : "", names);
    return NULL;
}

static unsigned abilities_of(const algorithm* chosen)
{
    const bool has_lanes = chosen->lanes != LANES_NONE;
    return (chosen->soft_output ? MIMODET_GIVES_LLRS : 0) |
           (chosen->soft_output && !chosen->lacks_log_map ? MIMODET_GIVES_LOG_MAP : 0) |
           (chosen->needs_one_grid ? 0 : MIMODET_BEARS_ANY_CONSTELLATION) |
           (chosen->lanes == LANES_LINEAR ? MIMODET_EQUALISES : 0) |
           (chosen->takes_priors ? MIMODET_TAKES_PRIORS : 0) |
           (chosen->needs_full_rank ? 0 : MIMODET_BEARS_FEW_ANTENNAS) |
           (has_lanes ? MIMODET_HAS_VECTOR_PATH : 0) |
           (has_lanes && chosen->lanes != LANES_SEARCH ? MIMODET_HAS_FIXED_COST : 0);
}

unsigned mimodet_algorithm_abilities(const char* name)
{
    const algorithm* found = named(name);
    return found ? abilities_of(found) : 0;
}

bool require_ability(const algorithm* chosen, mimodet_ability wanted, const char* complaint)
{
    if (abilities_of(chosen) & wanted)
        return true;
    char names[200] = "";
    size_t used = 0;
    for (size_t i = 0; mimodet_algorithm_name(i) && used < sizeof names; i++)
        if (abilities_of(algorithms[i]) & wanted)
            used += (size_t)snprintf(names + used, sizeof names - used, "%s%s",
                                     used ? ", " : "", algorithms[i]->name);
    return fail("algorithm \"%s\" %s; use one of %s", chosen->name, complaint, names);
}
