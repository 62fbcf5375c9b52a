/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A node is pruned when no leaf under it can change an LLR: it already costs more than the
 * least cost of every bit value that it still allows, or than the clip lets matter. Each bit's
 * costs leave out its own prior, so their difference is the extrinsic LLR. */
#include "precise/single_tree_search.h"

#include "precise/walk.h"

typedef struct {
    short index; /* in the codeword */
    short shift; /* in the label */
} tree_bit;

typedef struct {
    const search_tree* tree;
    const mimodet_scheme* scheme;
    double clip;
    /* Bits in the order that the layers decide them; layer k has first_bit[k]..first_bit[k+1].
     */
    int first_bit[MAX_DIMS + 1];
    tree_bit bits[MAX_CODEWORD_BITS];
    double prior[MAX_CODEWORD_BITS][2];
    double minimum[MAX_CODEWORD_BITS][2];
    double bound[MAX_CODEWORD_BITS][2]; /* a node with this bit value matters below this cost */
    unsigned char value[MAX_CODEWORD_BITS];
    double open_bound[MAX_DIMS + 1];    /* over the bits of layer k and later */
    double decided_bound[MAX_DIMS + 1]; /* over the bit values of the layers before k */
    int levels[MAX_DIMS];
    double best;
} soft_state;

static void list_bits(soft_state* state, const precise_state* current)
{
    const mimodet_scheme* scheme = state->scheme;
    uint32_t listed[MAX_SYMBOLS] = {0};
    int axes_seen[MAX_SYMBOLS] = {0};
    int count = 0;
    state->decided_bound[0] = 0;
    for (int k = 0; k < state->tree->depth; k++) {
        const int dim = state->tree->layers[k].dim;
        const int symbol = symbol_of_dim(scheme, dim);
        const uint32_t decided = ++axes_seen[symbol] == scheme->grid.axis_count
                                     ? ~listed[symbol]
                                     : axis_of_dim(scheme, dim)->own_bits;
        listed[symbol] |= decided;
        state->first_bit[k] = count;
        state->open_bound[k] = INFINITY;
        state->decided_bound[k + 1] = 0;
        state->levels[dim] = 0;
        for (int shift = 0; shift < constellation_of(scheme, symbol)->bits; shift++) {
            if (!(decided >> shift & 1))
                continue;
            const int index = index_of_bit(scheme, symbol, shift);
            state->bits[count] = (tree_bit){(short)index, (short)shift};
            for (int value = 0; value < 2; value++) {
                state->prior[count][value] =
                    prior_cost(current->priors, index, value) * state->tree->noise_var;
                state->minimum[count][value] = state->bound[count][value] = INFINITY;
            }
            count++;
        }
    }
    state->first_bit[state->tree->depth] = count;
    state->open_bound[state->tree->depth] = 0;
}

/* Sets the bits of the step from layer k to `end`, and returns the cost of their priors. */
static double decide_bits(soft_state* state, int k, int end, int choice)
{
    const int dim = state->tree->layers[k].dim;
    state->levels[dim] = choice;
    const int32_t label =
        label_of_symbol(state->scheme, state->levels, symbol_of_dim(state->scheme, dim));
    double cost = 0;
    double bound = state->decided_bound[k];
    for (int bit = state->first_bit[k]; bit < state->first_bit[end]; bit++) {
        const int value = state->value[bit] = label >> state->bits[bit].shift & 1;
        cost += state->prior[bit][value];
        bound = max(state->bound[bit][value], bound);
    }
    state->decided_bound[end] = bound;
    return cost;
}

static void accept_leaf(soft_state* state, double cost)
{
    const int depth = state->tree->depth;
    double* open = state->open_bound;
    double decided = 0;
    state->best = min(cost, state->best);
    for (int k = 0; k < depth; k++) {
        open[k] = 0;
        for (int bit = state->first_bit[k]; bit < state->first_bit[k + 1]; bit++) {
            const int value = state->value[bit];
            double* minimum = state->minimum[bit];
            minimum[value] = min(cost - state->prior[bit][value], minimum[value]);
            for (int v = 0; v < 2; v++) {
                const double matters_below = min(minimum[v], minimum[1 - v] + state->clip);
                state->bound[bit][v] = matters_below + state->prior[bit][v];
                open[k] = max(matters_below, open[k]);
            }
            decided = max(state->bound[bit][value], decided);
        }
        state->decided_bound[k + 1] = decided;
    }
    for (int k = depth - 1; k >= 0; k--)
        open[k] = max(open[k], open[k + 1]);
}

static bool matters(const soft_state* state, int k, double cost)
{
    return cost < max(state->decided_bound[k], state->open_bound[k]);
}

static void explore(soft_state* state, precise_state* current)
{
    const search_tree* tree = state->tree;
    const int step = step_layers(current);
    step_walk walks[MAX_DIMS];
    double residuals[MAX_DIMS] = {0};
    double cost_above[MAX_DIMS] = {0};
    walk_open(current, tree, 0, residuals, &walks[0]);
    for (int k = 0; k >= 0;) {
        double cost;
        const int choice = walk_next(&walks[k], &tree->layers[k], &cost);
        cost += cost_above[k];
        if (choice < 0 || !matters(state, k, cost)) {
            k -= step;
            continue;
        }
        cost += decide_bits(state, k, k + step, choice);
        if (!matters(state, k + step, cost))
            continue;
        if (over_budget(current, tree->depth - k))
            return;
        current->nodes += step;
        take_choice(current, tree, k, walks[k].centre, choice, residuals);
        if (k + step == tree->depth) {
            accept_leaf(state, cost);
        } else {
            k += step;
            cost_above[k] = cost;
            walk_open(current, tree, k, residuals, &walks[k]);
        }
    }
}

static void accept_point(soft_state* state, precise_state* current, const int* levels)
{
    const search_tree* tree = state->tree;
    double residuals[MAX_DIMS] = {0};
    double cost = 0;
    for (int k = 0, step = step_layers(current); k < tree->depth; k += step) {
        const int choice = levels[tree->layers[k].dim];
        step_walk walk;
        walk_open(current, tree, k, residuals, &walk);
        cost += take_choice(current, tree, k, walk.centre, choice, residuals) +
                decide_bits(state, k, k + step, choice);
    }
    accept_leaf(state, cost);
}

double single_tree_search(precise_state* current, const search_tree* tree, const int* start,
                          bit_costs* costs)
{
    _Static_assert(sizeof(soft_state) <= ROOM_BYTES, "the state must fit");
    soft_state* state = current->room;
    state->tree = tree;
    state->scheme = current->plan->scheme;
    state->clip = current->plan->llr_clip * tree->noise_var;
    state->best = INFINITY;
    list_bits(state, current);
    accept_point(state, current, start);
    explore(state, current);

    bit_costs_clear(costs, state->scheme, current->priors, tree->noise_var);
    for (int bit = 0; bit < state->first_bit[tree->depth]; bit++)
        for (int value = 0; value < 2; value++)
            costs->of[state->bits[bit].index][value] =
                state->minimum[bit][value] + tree->cost_offset;
    return state->best;
}
