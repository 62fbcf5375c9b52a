/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "precise/soft_cancellation.h"

#include "precise/bit_costs.h"
#include "precise/gaussian_model.h"
#include <string.h>

typedef struct {
    double weight, pull;
} belief;

typedef struct {
    double mean, variance;
} moments;

/* What is weighed as a whole: one axis if the labels are Gray labels, or else a symbol. */
typedef struct {
    int symbol, dim, dims;
    int count;
    uint32_t own_bits;
} alphabet;

typedef struct {
    const mimodet_scheme* scheme;
    bit_costs costs;
    belief cavities[MAX_DIMS];
} beliefs;

static alphabet alphabet_at(const mimodet_scheme* scheme, int dim)
{
    const int symbol = symbol_of_dim(scheme, dim);
    const int bits = constellation_of(scheme, symbol)->bits;
    if (scheme->grid.is_gray)
        return (alphabet){symbol, dim, 1, axis_of_dim(scheme, dim)->levels,
                          axis_of_dim(scheme, dim)->own_bits};
    return (alphabet){symbol, dim, scheme->grid.axis_count, 1 << bits, (1U << bits) - 1};
}

typedef struct {
    int32_t label; /* the alphabet's own bits; the others are 0 */
    int levels[2];
    double x[2];
    double cost; /* -ln of its posterior, plus a constant */
} letter;

static letter letter_at(const beliefs* state, const alphabet* letters, int index)
{
    const mimodet_scheme* scheme = state->scheme;
    const constellation* grid = grid_of_symbol(scheme, letters->symbol);
    letter own = {.label = index, .levels = {index}};
    if (scheme->has_lists) {
        own.x[0] = creal(list_of_symbol(scheme, letters->symbol)->offsets[index]);
        own.x[1] = cimag(list_of_symbol(scheme, letters->symbol)->offsets[index]);
    } else {
        const int axis = letters->dim % grid->axis_count;
        const int cell = axis ? index << grid->axes[0].bits : index;
        const int levels[2] = {cell & (grid->axes[0].levels - 1), cell >> grid->axes[0].bits};
        own.label = label_of_levels(grid, levels[0], levels[1]) & (int32_t)letters->own_bits;
        for (int d = 0; d < letters->dims && axis + d < 2; d++) {
            own.levels[d] = levels[axis + d];
            own.x[d] = own.levels[d] - edge_of_dim(scheme, letters->dim + d);
        }
    }
    for (int d = 0; d < letters->dims; d++) {
        const belief* cavity = &state->cavities[letters->dim + d];
        own.cost += own.x[d] * (cavity->weight * own.x[d] - 2 * cavity->pull);
    }
    own.cost += label_prior_cost(&state->costs, letters->symbol, own.label, letters->own_bits);
    return own;
}

static letter likeliest(const beliefs* state, const alphabet* letters)
{
    letter best = letter_at(state, letters, 0);
    for (int index = 1; index < letters->count; index++) {
        const letter own = letter_at(state, letters, index);
        best = own.cost < best.cost ? own : best;
    }
    return best;
}

static void find_posteriors(const beliefs* state, bool is_split, moments* posteriors)
{
    const mimodet_scheme* scheme = state->scheme;
    for (int dim = 0; dim < scheme->dims;) {
        const alphabet letters = alphabet_at(scheme, dim);
        const double minimum = likeliest(state, &letters).cost;
        double total = 0;
        double sums[2][2] = {{0}};
        for (int index = 0; index < letters.count; index++) {
            const letter own = letter_at(state, &letters, index);
            const double chance = exp(minimum - own.cost);
            total += chance;
            for (int d = 0; d < 2; d++) {
                sums[d][0] += chance * own.x[d];
                sums[d][1] += chance * square(own.x[d]);
            }
        }
        for (int d = 0; d < letters.dims; d++, dim++)
            posteriors[dim] =
                (moments){sums[d][0] / total, sums[d][1] / total - square(sums[d][0] / total)};
    }
    for (int dim = 0; scheme->paired && !is_split && dim < scheme->dims; dim += 2)
        posteriors[dim].variance = posteriors[dim + 1].variance =
            (posteriors[dim].variance + posteriors[dim + 1].variance) / 2;
}

static void update_gaussians(const detector_plan* plan, const beliefs* state, bool propagates,
                             belief* gaussians)
{
    moments posteriors[MAX_DIMS] = {{0}};
    find_posteriors(state, splits_axes(plan, state->costs.priors), posteriors);
    for (int dim = 0; dim < state->scheme->dims; dim++) {
        const belief cavity = state->cavities[dim];
        const double most = max(0.5 / min_posterior_variance(plan),
                                propagates ? ep_narrowing_reach * cavity.weight : 0);
        const double weight = 0.5 / max(posteriors[dim].variance, 0.5 / most);
        const belief fitted = {weight, weight * posteriors[dim].mean};
        belief* own = &gaussians[dim];
        if (!propagates)
            *own = fitted;
        else if (fitted.weight > ep_min_narrowing * cavity.weight)
            *own = (belief){
                own->weight + plan->damping * (fitted.weight - cavity.weight - own->weight),
                own->pull + plan->damping * (fitted.pull - cavity.pull - own->pull)};
    }
}

static void find_cavities(precise_state* current, const belief* gaussians, belief* cavities)
{
    const mimodet_scheme* scheme = current->plan->scheme;
    const int n = scheme->dims;
    gaussian_model model;
    for (int dim = 0; dim < n; dim++) {
        model.means[dim] =
            gaussians[dim].pull / gaussians[dim].weight + 0.5 * top_of_dim(scheme, dim);
        model.regularisers[dim] =
            max(min(gaussians[dim].weight * current->noise_var,
                    max_stream_regulariser * current->column_energies[dim]),
                min_stream_regulariser * current->column_energy);
    }
    solve_gaussian_model(current, &model);
    for (int dim = 0; dim < n; dim++) {
        const double middle = 0.5 * top_of_dim(scheme, dim);
        const double precision = 1 / model.inverse[dim * (n + 1)];
        cavities[dim].weight = max(precision - model.regularisers[dim], 0) / current->noise_var;
        cavities[dim].pull = (precision * (model.centres[dim] - middle) -
                              model.regularisers[dim] * (model.means[dim] - middle)) /
                             current->noise_var;
    }
}

static void demap(const detector_plan* plan, beliefs* state, float* llrs)
{
    bit_costs_clear(&state->costs, state->scheme, state->costs.priors, 1);
    state->costs.sums = plan->is_log_map;
    for (int dim = 0; dim < state->scheme->dims;) {
        const alphabet letters = alphabet_at(state->scheme, dim);
        for (int index = 0; index < letters.count; index++) {
            const letter own = letter_at(state, &letters, index);
            bit_costs_offer(&state->costs, letters.symbol, own.label, letters.own_bits,
                            own.cost);
        }
        dim += letters.dims;
    }
    bit_costs_to_llrs(&state->costs, 1, plan->llr_clip, llrs);
}

static void run_pass(precise_state* current, const float* priors, bool propagates,
                     beliefs* state, belief* gaussians)
{
    bit_costs_clear(&state->costs, state->scheme, priors, 1);
    update_gaussians(current->plan, state, propagates, gaussians);
    find_cavities(current, gaussians, state->cavities);
}

/* `first_llrs` may be NULL. */
static void iterate(precise_state* current, beliefs* state, float* first_llrs)
{
    const detector_plan* plan = current->plan;
    const float* priors = bounded_priors(current);
    belief gaussians[MAX_DIMS] = {{0}};
    state->scheme = plan->scheme;
    state->costs.priors = priors;
    memset(state->cavities, 0, sizeof state->cavities);
    if (first_llrs) {
        run_pass(current, priors, false, state, gaussians);
        demap(plan, state, first_llrs);
        memset(state->cavities, 0, sizeof state->cavities);
    }
    for (int iteration = 0; iteration < plan->iterations; iteration++) {
        run_pass(current, holds_priors_back(plan, iteration) ? NULL : priors,
                 iteration > 0 && plan->algorithm->propagates_expectations, state, gaussians);
        if (interrupted_after(current, current->rows * plan->scheme->dims))
            break;
    }
}

void soft_cancellation_levels(precise_state* current, int* levels)
{
    beliefs state;
    iterate(current, &state, NULL);
    for (int dim = 0; dim < state.scheme->dims;) {
        const alphabet letters = alphabet_at(state.scheme, dim);
        const letter best = likeliest(&state, &letters);
        for (int d = 0; d < letters.dims; d++)
            levels[dim++] = best.levels[d];
    }
}

void soft_cancellation_llrs(precise_state* current, float* llrs)
{
    const float share = share_of_last_iteration(current->plan);
    float first[MAX_CODEWORD_BITS] = {0};
    beliefs state;
    iterate(current, &state, share < 1 ? first : NULL);
    demap(current->plan, &state, llrs);
    for (int bit = 0; share < 1 && bit < llrs_per_codeword(state.scheme); bit++)
        llrs[bit] = first[bit] + share * (llrs[bit] - first[bit]);
}
