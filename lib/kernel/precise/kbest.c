/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "precise/kbest.h"

#include "precise/bit_costs.h"
#include "precise/equaliser.h"
#include "precise/gaussian_model.h"
#include "precise/list_trust.h"
#include "precise/walk.h"
#include <string.h>

typedef struct {
    double metric, cost;
    double residuals[MAX_DIMS];
    int levels[MAX_DIMS];
} path;

typedef struct {
    search_tree tree;
    search_tree by_metric; /* the same without the terms that make up for the regularisers */
    path paths[2][MIMODET_MAX_KBEST_WIDTH];
    const path *leaves, *best;
    int count;
} kbest_state;

static int extend(precise_state* current, const kbest_state* state, int k, const path* from,
                  path* to)
{
    const detector_plan* plan = current->plan;
    const tree_layer* layer = &state->by_metric.layers[k];
    const int children =
        plan->scheme->has_lists ? plan->kbest_width : kbest_children(plan, layer->top + 1);
    ranked_choice kept[MIMODET_MAX_KBEST_WIDTH];
    int count = 0;
    for (int parent = 0; parent < state->count; parent++) {
        step_walk walk;
        double metric;
        walk_open(current, &state->by_metric, k, from[parent].residuals, &walk);
        for (int child = 0, choice;
             child < children && (choice = walk_next(&walk, layer, &metric)) >= 0; child++)
            count = keep_cheapest(
                kept, count, plan->kbest_width,
                (ranked_choice){from[parent].metric + metric, walk.centre, choice, parent});
        current->flops += flops_centre(k) + children * FLOPS_LEVEL_COST;
    }
    for (int i = 0; i < count; i++) {
        to[i] = from[kept[i].parent];
        to[i].metric = kept[i].cost;
        to[i].levels[layer->dim] = kept[i].choice;
        to[i].cost += take_choice(current, &state->tree, k, kept[i].centre, kept[i].choice,
                                  to[i].residuals);
    }
    current->nodes += count * step_layers(current);
    current->flops += count * FLOPS_REGULARISER_COST;
    return count;
}

static const kbest_state* search(precise_state* current)
{
    _Static_assert(sizeof(kbest_state) <= ROOM_BYTES, "the state must fit");
    kbest_state* state = current->room;
    gaussian_model model;
    solve_mmse_model(current, &model);
    rooted_tree(current, &model, NO_ROOT, &state->tree);
    state->by_metric = state->tree;
    for (int k = 0; k < state->tree.depth; k++) {
        state->by_metric.layers[k].regulariser = 0;
        state->by_metric.layers[k].unbias = 1;
    }
    state->paths[0][0] = (path){0};
    state->count = 1;
    int side = 0;
    for (int k = 0; k < state->tree.depth; k += step_layers(current), side = !side)
        state->count = extend(current, state, k, state->paths[side], state->paths[!side]);
    state->best = state->leaves = state->paths[side];
    for (int i = 1; i < state->count; i++)
        if (state->leaves[i].cost < state->best->cost)
            state->best = &state->leaves[i];
    return state;
}

void kbest_levels(precise_state* current, int* levels)
{
    memcpy(levels, search(current)->best->levels, current->plan->scheme->dims * sizeof *levels);
}

void kbest_llrs(precise_state* current, float* llrs)
{
    const detector_plan* plan = current->plan;
    const kbest_state* state = search(current);
    double spread = min_llr(plan);
    float linear[MAX_CODEWORD_BITS];
    bit_costs costs;
    bit_costs_clear(&costs, plan->scheme, NULL, current->noise_var);
    for (const path* leaf = state->leaves; leaf < state->leaves + state->count; leaf++) {
        bit_costs_offer_leaf(&costs, leaf->levels, leaf->cost);
        spread = max((leaf->cost - state->best->cost) / current->noise_var, spread);
    }
    bit_costs_to_llrs(&costs, 1, plan->llr_clip, llrs);
    linear_llrs(current, plan->mmse_regulariser, linear);
    for (int bit = 0; bit < llrs_per_codeword(plan->scheme); bit++)
        llrs[bit] =
            (float)clamp(llrs[bit], min(linear[bit], -spread), max(linear[bit], spread));
    temper_llrs(current, &state->tree, state->best->cost, plan->kbest_trust, plan->llr_clip,
                llrs);
}
