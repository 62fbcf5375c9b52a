/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "estimation/deframer.h"

#include "common/arithmetic.h"
#include "common/memory.h"
#include <mimodet/common.h>

struct deframer {
    pilot_search* search;
    int n_rx;
    uint64_t pilot_samples, cycle_samples;
    uint64_t position; /* in the cycle, whose pilots come first */
    int64_t shift;     /* samples yet to drop, or zeros yet to add if negative */
    sample pilots[];
};

deframer* deframer_create(const training* known, uint64_t data_items)
{
    const uint64_t pilot_samples = known->slots * known->subcarriers;
    const uint64_t cycle_samples = pilot_samples + data_items * known->subcarriers;
    deframer* state = allocate(sizeof *state + known->n_rx * pilot_samples * sizeof(sample));
    if (!state)
        return NULL;
    *state = (deframer){.search = pilot_search_create(known, cycle_samples),
                        .n_rx = known->n_rx,
                        .pilot_samples = pilot_samples,
                        .cycle_samples = cycle_samples};
    if (state->search)
        return state;
    volk_free(state);
    return NULL;
}

void deframer_destroy(deframer* state)
{
    pilot_search_destroy(state->search);
    volk_free(state);
}

void deframer_restart(deframer* state)
{
    state->position = 0;
    state->shift = 0;
    pilot_search_restart(state->search);
}

deframer_step deframer_run(deframer* state, const sample* const* y, size_t available,
                           sample* const* data, size_t room)
{
    if (state->shift > 0) {
        const size_t dropped = min_size(state->shift, available);
        state->shift -= (int64_t)dropped;
        return (deframer_step){.read = dropped};
    }
    const bool adds_zeros = state->shift < 0;
    const bool in_pilots = state->position < state->pilot_samples;
    const size_t left = in_pilots ? state->pilot_samples - state->position
                                  : min_size(state->cycle_samples - state->position, room);
    const size_t count = min_size(left, adds_zeros ? (size_t)-state->shift : available);
    sample* targets[MIMODET_MAX_RX] = {0};
    for (int rx = 0; rx < state->n_rx; rx++) {
        targets[rx] =
            in_pilots ? state->pilots + rx * state->pilot_samples + state->position : data[rx];
        if (adds_zeros)
            memset(targets[rx], 0, count * sizeof(sample));
        else
            memcpy(targets[rx], y[rx], count * sizeof(sample));
    }
    pilot_search_observe(state->search, targets, count);
    state->shift += adds_zeros ? (int64_t)count : 0;
    state->position = (state->position + count) % state->cycle_samples;
    deframer_step step = {.read = adds_zeros ? 0 : count, .written = in_pilots ? 0 : count};
    if (state->position == state->pilot_samples) {
        step.pilots = state->pilots;
        step.verdict = pilot_search_judge(state->search, state->pilots);
        state->shift += step.verdict.shift;
    }
    return step;
}
