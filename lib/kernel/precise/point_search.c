/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "precise/point_search.h"

#include "precise/kbest_search.h"
#include "precise/lord_model.h"
#include "precise/point_kbest.h"
#include <float.h>

typedef struct {
    const search_tree* tree;
    point_leaves leaves;
    bool wants_llrs;
    double radius;
} search_state;

/* The cost below which a node of `step` matters: any of its points, or else the path's own. */
static double bound_of(const precise_state* current, const search_state* state,
                       const point_path* path, int step, bool any_point)
{
    if (!state->wants_llrs)
        return state->leaves.best.cost < INFINITY ? min(state->leaves.best.cost, state->radius)
                                                  : INFINITY;
    const double clip = current->plan->llr_clip * current->noise_var;
    double bound = 0;
    for (int k = 0; k < state->tree->depth / 2; k++) {
        const int symbol = symbol_at(state->tree, k);
        const int bits = list_at(current, state->tree, k)->given.bits;
        for (int shift = 0; shift < bits; shift++) {
            const int bit = symbol * current->plan->scheme->grid.bits + bits - 1 - shift;
            const double* minima = state->leaves.bits.of[bit];
            for (int value = 0; value < 2; value++) {
                const double matters_below = min(minima[value], minima[1 - value] + clip);
                if (k > step)
                    bound = max(matters_below, bound);
                else if ((k == step && any_point) ||
                         value == (path->labels[symbol] >> shift & 1))
                    bound = max(matters_below + current->noise_var *
                                                    prior_cost(current->priors, bit, value),
                                bound);
            }
        }
    }
    return bound;
}

/* Depth first, with each step's points by rising cost. Returns the least cost that it pruned.
 */
static double explore(precise_state* current, search_state* state)
{
    const search_tree* tree = state->tree;
    double* costs[MAX_SYMBOLS];
    double min_pruned = INFINITY;
    point_path path = {0};
    costs[0] = cost_points(current, tree, 0, &path);
    for (int k = 0; k >= 0;) {
        const int32_t label = cheapest_label(costs[k], point_count(list_at(current, tree, k)));
        path.cost = costs[k][label];
        costs[k][label] = INFINITY;
        if (!(path.cost < bound_of(current, state, &path, k, true))) {
            min_pruned = min(path.cost, min_pruned);
            k--;
            continue;
        }
        take_point(current, tree, k, label, &path);
        if (state->wants_llrs && !(path.cost < bound_of(current, state, &path, k, false)))
            continue;
        if (state->leaves.best.cost < INFINITY && over_budget(current, tree->depth - 2 * k))
            return INFINITY;
        current->nodes += 2;
        if (2 * k + 2 == tree->depth) {
            offer_leaf(current, &path, &state->leaves);
        } else {
            k++;
            costs[k] = cost_points(current, tree, k, &path);
        }
    }
    return min_pruned;
}

void point_search(precise_state* current, int32_t* labels, float* llrs)
{
    const detector_plan* plan = current->plan;
    lord_model model;
    search_state state;
    lord_model_build(current, &model);
    state.tree = point_tree(current, &model.gaussian, plan->search_regulariser, NO_ROOT);
    state.wants_llrs = false;
    state.radius = plan->start_radius * current->noise_var;
    clear_leaves(current, &state.leaves);
    for (double pruned; (pruned = explore(current, &state)) < state.leaves.best.cost;)
        state.radius = max(pruned * plan->radius_growth, DBL_MIN);
    state.wants_llrs = llrs != NULL;
    if (llrs && current->status == MIMODET_FINISHED)
        explore(current, &state);

    const int64_t nodes = current->nodes;
    const double width = current->status == MIMODET_FINISHED
                             ? 0
                             : offer_kbest_leaves(current, state.tree, &state.leaves);
    current->nodes = nodes;
    if (!llrs)
        copy_best_labels(current, &state.leaves, labels);
    else if (current->status == MIMODET_FINISHED)
        bit_costs_to_llrs(&state.leaves.bits, current->noise_var, plan->llr_clip, llrs);
    else
        list_llrs(current, &state.leaves.bits, width, plan->llr_clip / 2, llrs);
}
