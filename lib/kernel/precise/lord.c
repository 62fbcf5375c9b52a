/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "precise/lord.h"

#include "precise/gaussian_model.h"
#include "precise/list_trust.h"
#include "precise/walk.h"
#include <string.h>

enum { MAX_CHOICES = MIMODET_MAX_LORD_WINDOW * MIMODET_MAX_LORD_WINDOW };

typedef struct {
    double cost, distance; /* with and without its priors */
    double gain;           /* for log-MAP, in nats */
    int levels[MAX_DIMS];
} leaf;

typedef struct {
    search_tree tree;
    ranked_choice columns[MAX_CHOICES], rows[MIMODET_MAX_LORD_WINDOW];
    bit_costs costs;
    bit_costs sums; /* of each root's own leaves, if `is_log_map` */
    bool is_log_map;
    leaf best;
} lord_state;

/* The `wanted` cheapest choices of step k. Priors only add, so the walk can stop early. */
static void find_cheapest(precise_state* current, const lord_state* state, int k,
                          const double* residuals, int wanted, ranked_choice* kept)
{
    const tree_layer* layer = &state->tree.layers[k];
    step_walk walk;
    double cost;
    walk_open(current, &state->tree, k, residuals, &walk);
    for (int count = 0, choice; (choice = walk_next(&walk, layer, &cost)) >= 0;) {
        const double total = cost + choice_prior_cost(&state->costs, layer->dim, choice);
        count =
            keep_cheapest(kept, count, wanted, (ranked_choice){total, walk.centre, choice, 0});
        if (count == wanted && kept[count - 1].cost <= cost)
            break;
    }
}

/* Finds the cheapest choice of step k too. */
static double gain_of_step(precise_state* current, const lord_state* state, int k,
                           const double* residuals, ranked_choice* cheapest)
{
    const tree_layer* layer = &state->tree.layers[k];
    ranked_choice two[2] = {0};
    find_cheapest(current, state, k, residuals, 2, two);
    *cheapest = two[0];
    if (!current->plan->scheme->has_lists)
        return gain_of_runner_up((two[1].cost - two[0].cost) / current->noise_var);
    step_walk walk;
    double sum = 0;
    walk_open(current, &state->tree, k, residuals, &walk);
    for (int label = 0; label < walk.count; label++) {
        const double cost =
            walk.costs[label] + choice_prior_cost(&state->costs, layer->dim, label);
        sum += exp((cheapest->cost - cost) / current->noise_var);
    }
    return log(sum);
}

/* `given` has the choices of the root's steps. */
static leaf complete(precise_state* current, const lord_state* state,
                     const ranked_choice* given)
{
    const mimodet_scheme* scheme = current->plan->scheme;
    double residuals[MAX_DIMS] = {0};
    leaf own = {0};
    for (int k = 0; k < scheme->dims; k += step_layers(current)) {
        ranked_choice next = {0};
        if (k < dims_of_stream(scheme))
            next = given[k];
        else if (state->is_log_map)
            own.gain += gain_of_step(current, state, k, residuals, &next);
        else
            find_cheapest(current, state, k, residuals, 1, &next);
        own.levels[state->tree.layers[k].dim] = next.choice;
        own.distance +=
            take_choice(current, &state->tree, k, next.centre, next.choice, residuals);
        current->flops += flops_centre(k) + FLOPS_LEVEL_COST + FLOPS_REGULARISER_COST;
    }
    own.cost = own.distance;
    for (int symbol = 0; symbol < scheme->code.symbols; symbol++)
        own.cost +=
            label_prior_cost(&state->costs, symbol, label_of_symbol(scheme, own.levels, symbol),
                             all_bits(scheme, symbol));
    current->nodes++;
    return own;
}

/* The root's sums rise by what the other roots' leaves are credited with, so the two compare.
 */
static void credit_shared_leaves(lord_state* state, int symbol, uint32_t bits, double gain)
{
    for (; bits; bits &= bits - 1)
        for (int value = 0; value < 2; value++)
            state->sums
                .of[index_of_bit(state->sums.scheme, symbol, __builtin_ctz(bits))][value] +=
                shared_gain_share * gain;
}

static void list_root(precise_state* current, lord_state* state, int root, int window)
{
    const mimodet_scheme* scheme = current->plan->scheme;
    const int symbol = symbol_of_dim(scheme, root);
    const int count = lord_choices(scheme, window, root);
    /* The two axes of a complex root do not move each other. */
    const bool has_rows = scheme->paired && !scheme->has_lists;
    const double no_residuals[1] = {0};
    const uint32_t root_bits =
        has_rows ? all_bits(scheme, symbol) : bits_of_choice(scheme, root, 0).mask;
    double least = INFINITY, total = INFINITY;
    find_cheapest(current, state, 0, no_residuals, count, state->columns);
    if (has_rows)
        find_cheapest(current, state, 1, no_residuals, count, state->rows);
    for (int row = 0; row < (has_rows ? count : 1); row++) {
        leaf row_best = {.cost = INFINITY};
        for (int column = 0; column < count && !current->interrupted; column++) {
            const leaf own = complete(
                current, state, (ranked_choice[]){state->columns[column], state->rows[row]});
            if (has_rows && scheme->grid.is_gray)
                bit_costs_offer(&state->costs, symbol,
                                label_of_symbol(scheme, own.levels, symbol),
                                all_bits(scheme, symbol), own.cost);
            else
                bit_costs_offer_leaf(&state->costs, own.levels, own.cost);
            if (state->is_log_map) {
                const double soft = own.cost - current->noise_var * own.gain;
                bit_costs_offer(&state->sums, symbol,
                                label_of_symbol(scheme, own.levels, symbol), root_bits, soft);
                total = soft_min(soft, total, current->noise_var);
                least = min(own.cost, least);
            }
            row_best = own.cost < row_best.cost ? own : row_best;
        }
        bit_costs_offer_leaf(&state->costs, row_best.levels, row_best.cost);
        state->best = row_best.cost < state->best.cost ? row_best : state->best;
    }
    if (state->is_log_map && !lord_lists_all(current->plan))
        credit_shared_leaves(state, symbol, root_bits, least - total);
}

static lord_state* list_leaves(precise_state* current, bool is_log_map)
{
    _Static_assert(sizeof(lord_state) <= ROOM_BYTES, "the state must fit");
    const detector_plan* plan = current->plan;
    const mimodet_scheme* scheme = plan->scheme;
    lord_state* state = current->room;
    gaussian_model model;
    solve_mmse_model(current, &model);
    bit_costs_clear(&state->costs, scheme, bounded_priors(current), current->noise_var);
    bit_costs_clear(&state->sums, scheme, bounded_priors(current), current->noise_var);
    state->is_log_map = state->sums.sums = is_log_map;
    state->best = (leaf){.cost = INFINITY};
    state->columns[0] = state->rows[0] = (ranked_choice){0};
    int roots[MAX_DIMS];
    for (int dim = 0; dim < MAX_DIMS; dim++)
        roots[dim] = dim;
    if (plan->narrow_roots)
        sort_streams(scheme, &model, roots);
    for (int k = 0; k < scheme->dims; k += dims_of_stream(scheme)) {
        rooted_tree(current, &model, roots[k], &state->tree);
        list_root(current, state, roots[k],
                  plan->lord_window - (k / 2 < narrow_roots(plan, current->priors)));
    }
    return state;
}

void lord_levels(precise_state* current, int* levels)
{
    memcpy(levels, list_leaves(current, false)->best.levels,
           current->plan->scheme->dims * sizeof *levels);
}

/* To the `others` wherever they are lower, once their `offset` is taken off. */
static void lower_costs(bit_costs* costs, const bit_costs* others, double offset)
{
    for (int bit = 0; bit < llrs_per_codeword(costs->scheme); bit++)
        for (int value = 0; value < 2; value++)
            costs->of[bit][value] = min(others->of[bit][value] - offset, costs->of[bit][value]);
}

void lord_llrs(precise_state* current, const bit_costs* known, double clip, float* llrs)
{
    const detector_plan* plan = current->plan;
    lord_state* state = list_leaves(current, plan->is_log_map);
    if (plan->is_log_map)
        lower_costs(&state->costs, &state->sums, 0);
    else if (known)
        lower_costs(&state->costs, known,
                    precise_distance(current, state->best.levels) - state->best.distance);
    bit_costs_to_llrs(&state->costs, lord_attenuation(plan->scheme), clip, llrs);
    temper_llrs(current, &state->tree, state->best.cost, plan->lord_trust, clip, llrs);
}
