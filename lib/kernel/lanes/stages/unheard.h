/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Streams that no antenna receives. All their labels tie, and the answer is label 0. So that
 * every method finds it with no doubt, such a stream gets a stand-in: an antenna of its own,
 * which receives label 0 with no noise. */
#pragma once

#include "lanes/stages/context.h"

typedef struct {
    bool are_needed;       /* the rest is set only then */
    vec gains[MAX_LAYERS]; /* each antenna's |h|^2, or 0 for a stream that is heard */
    vec energy;            /* that they receive */
} stand_ins;

static __attribute__((noinline, cold)) void place_stand_ins(const lane_context* context,
                                                            vec limit, vec gain, vec* diagonal,
                                                            stand_ins* placed)
{
    const real* levels = context->tables->levels_of_zero;
    placed->energy = splat(0);
    for (int i = 0; i < shape_of(context).layers; i++) {
        /* The two layers of a listed point go together. */
        const vec energy =
            HAS_LISTS && PARTS == 1 ? vmax(diagonal[i], diagonal[i ^ 1]) : diagonal[i];
        placed->gains[i] = choose(energy < limit, gain, splat(0));
        for (int dim = i * PARTS; dim < (i + 1) * PARTS; dim++)
            placed->energy += placed->gains[i] * (levels[dim] * levels[dim]);
    }
    for (int i = 0; i < shape_of(context).layers; i++)
        diagonal[i] += placed->gains[i];
}

/* Adds to the Gram matrix. LLRs need none, since a tie makes them 0. */
INLINE void add_stand_ins(const lane_context* context, vec column_energy, vec noise_var,
                          hermitian* gram, stand_ins* placed)
{
    const int n = shape_of(context).layers;
    const vec limit = (real)unheard_share * column_energy;
    vec weakest = gram->diagonal[0];
    FOR (i, 1, n)
        weakest = vmin(gram->diagonal[i], weakest);
    placed->are_needed = context->job->out.labels && mask_bits(weakest < limit);
    if (__builtin_expect(placed->are_needed, 0)) {
        /* A copy leaves `gram` in registers. */
        vec diagonal[MAX_LAYERS];
        FOR (i, 0, n)
            diagonal[i] = gram->diagonal[i];
        /* Far above the noise, so that no MMSE estimate shrinks to another label. */
        place_stand_ins(context, limit, column_energy + 256 * noise_var, diagonal, placed);
        FOR (i, 0, n)
            gram->diagonal[i] = diagonal[i];
    }
}
