/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The log-MAP LLRs of `ml` and `zsd`. Over all codewords s,
 *
 *     LLR = ln sum with the bit 1 - ln sum with the bit 0, of P(s) exp(-|y - H s|^2 /
 * noise_var).
 *
 * Two streams take the lanes of `lord`, whose lists then hold every codeword. Otherwise it
 * walks the whole tree, and leaves out only the branches that cannot move an LLR below the
 * clip. */
#include "algorithms/registry.h"
#include "precise/closest_point.h"
#include "precise/walk.h"

/* All that is left out adds up to less than e^-this of the least sum that counts. */
static const double spare_nats = 5;

/* The sum of exp(-cost) over some costs, as sum exp(-least), so that nothing underflows. */
typedef struct {
    double least, sum;
} likelihood;

static const likelihood impossible = {INFINITY, 0};

static void add_likelihood(likelihood* total, likelihood more)
{
    if (more.least < total->least)
        *total =
            (likelihood){more.least, more.sum + total->sum * exp(more.least - total->least)};
    else if (more.sum > 0)
        total->sum += more.sum * exp(total->least - more.least);
}

/* Costs are in nats here. */
typedef struct {
    const search_tree* tree;
    bit_costs costs;
    double best, reach; /* a leaf counts if it costs less than their sum */
    double residuals[MAX_DIMS];
    likelihood* by_choice[MAX_DIMS]; /* for each step: of the leaves that take it */
    double* prior_costs[MAX_DIMS];   /* likewise */
} enumeration;

/* Of the leaves below step k. The depth is that of the tree. */
static likelihood sum_below(precise_state* current, enumeration* state, int k,
                            double cost_above)
{
    const search_tree* tree = state->tree;
    const int next = k + step_layers(current);
    likelihood total = impossible;
    step_walk walk;
    double distance;
    walk_open(current, tree, k, state->residuals, &walk);
    for (int choice; (choice = walk_next(&walk, &tree->layers[k], &distance)) >= 0;) {
        const double unbiased = cost_above + distance / tree->noise_var;
        if (!(unbiased < state->best + state->reach) || interrupted_after(current, 1))
            break;
        likelihood own = {unbiased + state->prior_costs[k][choice], 1};
        current->nodes += step_layers(current);
        if (next < tree->depth) {
            take_choice(current, tree, k, walk.centre, choice, state->residuals);
            own = sum_below(current, state, next, own.least);
        }
        state->best = min(own.least, state->best);
        add_likelihood(&state->by_choice[k][choice], own);
        add_likelihood(&total, own);
    }
    return total;
}

static int choices_at(const mimodet_scheme* scheme, int dim)
{
    return scheme->has_lists ? point_count(list_of_symbol(scheme, dim / 2))
                             : top_of_dim(scheme, dim) + 1;
}

static double reach_of(const precise_state* current)
{
    const mimodet_scheme* scheme = current->plan->scheme;
    double strongest = 0;
    for (int bit = 0; current->priors && bit < llrs_per_codeword(scheme); bit++)
        strongest = max(prior_cost(current->priors, bit, current->priors[bit] < 0), strongest);
    return current->plan->llr_clip + strongest + bits_per_codeword(scheme) * M_LN2 + spare_nats;
}

static void soft_output(precise_state* current, float* llrs)
{
    const mimodet_scheme* scheme = current->plan->scheme;
    enumeration state = {.tree = tree_within(current, NULL, current->noise_var),
                         .best = INFINITY,
                         .reach = reach_of(current)};
    bit_costs_clear(&state.costs, scheme, current->priors, 1);
    state.costs.sums = true;
    double* room = current->choice_room;
    const int dims = scheme->dims, step = step_layers(current);
    if (dims < 1)
        return;
    for (int k = 0; k < dims; k += step) {
        const int dim = state.tree->layers[k].dim, count = choices_at(scheme, dim);
        state.prior_costs[k] = room;
        state.by_choice[k] = (likelihood*)(room + count);
        room += 3 * count;
        for (int choice = 0; choice < count; choice++) {
            state.prior_costs[k][choice] = choice_prior_cost(&state.costs, dim, choice);
            state.by_choice[k][choice] = impossible;
        }
    }
    sum_below(current, &state, 0, 0);
    for (int k = 0; k < dims; k += step) {
        const int dim = state.tree->layers[k].dim;
        for (int choice = 0; choice < choices_at(scheme, dim); choice++) {
            const likelihood own = state.by_choice[k][choice];
            if (own.sum > 0)
                bit_costs_offer_choice(&state.costs, dim, choice, own.least - log(own.sum));
        }
    }
    bit_costs_to_llrs(&state.costs, 1, current->plan->llr_clip, llrs);
}

const algorithm algorithm_exact_log_map = {.name = "ml",
                                           .soft_output = soft_output,
                                           .lanes = LANES_LORD,
                                           .takes_priors = true,
                                           .sums_exactly = true};
