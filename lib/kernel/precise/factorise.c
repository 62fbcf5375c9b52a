/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "precise/factorise.h"

#include "common/eigen_shim.h"
#include "precise/gaussian_model.h"
#include <math.h>
#include <string.h>

typedef struct {
    const double* regularisers;
    double noise_var; /* that they are scaled by */
    double max_regulariser;
    bool sorted;
    const int* order;
} recipe;

static void read_tree(const precise_state* current, factorisation* result, const int* order,
                      const double* regularisers)
{
    const int n = current->plan->scheme->dims;
    double* inverse = current->scratch;
    eigen_invert_r(result->qr, result->rows, n, inverse);
    for (int k = 0; k < n; k++) {
        const int column = n - 1 - k;
        tree_layer* layer = &result->tree.layers[k];
        *layer = open_layer(current->plan->scheme, order[column],
                            square(result->qr[column * result->rows + column]),
                            regularisers[order[column]]);
        result->variances[k] = 1 / layer->weight;
        for (int j = 0; j < k; j++) {
            const int earlier = n - 1 - j;
            const double entry = inverse[earlier * n + column];
            result->tree.feedback[below(k, j)] =
                entry * result->qr[earlier * result->rows + earlier];
            result->variances[k] += square(entry);
        }
    }
    result->tree.depth = n;
}

/* QR of the lattice with the roots of the regularisers stacked under it. */
static void factorise(precise_state* current, factorisation* result, const recipe* how)
{
    const int n = current->plan->scheme->dims;
    int order[MAX_DIMS];
    double regularisers[MAX_DIMS];
    result->rows = current->rows + n;
    result->regularisers = how->regularisers;
    for (int column = 0; column < n; column++) {
        const int dim = order[column] = how->order ? how->order[column] : column;
        regularisers[dim] =
            clamp(how->regularisers ? how->regularisers[dim] * how->noise_var : 0,
                  min_qr_regulariser * current->column_energy, how->max_regulariser);
        double* entries = result->qr + column * result->rows;
        memcpy(entries, current->lattice + dim * current->rows, current->rows * sizeof(double));
        memset(entries + current->rows, 0, n * sizeof(double));
        entries[current->rows + column] = sqrt(regularisers[dim]);
    }
    eigen_qr(result->qr, result->rows, n, how->sorted, order, result->taus);
    read_tree(current, result, order, regularisers);
    result->tree.noise_var = how->noise_var;
    result->ready = true;
}

static void centre_on_codeword(precise_state* current, factorisation* result)
{
    const int n = result->tree.depth;
    memcpy(current->scratch, current->y, current->rows * sizeof(double));
    memset(current->scratch + current->rows, 0, n * sizeof(double));
    result->tree.cost_offset =
        eigen_least_squares(result->qr, result->rows, n, result->taus, current->scratch);
    for (int k = 0; k < n; k++) {
        tree_layer* layer = &result->tree.layers[k];
        layer->centre = current->scratch[n - 1 - k] + 0.5 * layer->top;
        layer->low = 0;
        layer->high = layer->top;
        result->tree.cost_offset -=
            layer->regulariser * square(edge_of_dim(current->plan->scheme, layer->dim));
    }
}

static bool is_made_by(const factorisation* result, const recipe* how)
{
    return result->ready && result->regularisers == how->regularisers &&
           result->tree.noise_var == how->noise_var;
}

static factorisation* prepare(precise_state* current, factorisation* result, const recipe* how)
{
    const int n = current->plan->scheme->dims;
    /* The least regulariser is a guard against rounding, not a step of any algorithm. */
    const int counted_rows = current->rows + (how->regularisers ? n : 0);
    if (!is_made_by(result, how)) {
        factorise(current, result, how);
        current->flops += flops_qr(counted_rows, n) + flops_triangle(n) +
                          (how->sorted ? flops_sorting(counted_rows, n) : 0);
    }
    centre_on_codeword(current, result);
    current->flops += flops_least_squares(counted_rows, n);
    return result;
}

factorisation* linear_filter(precise_state* current, const double* regularisers)
{
    return prepare(current, &current->filter,
                   &(recipe){regularisers, current->noise_var, INFINITY, false, NULL});
}

search_tree* sorted_tree(precise_state* current, const double* regularisers, double noise_var)
{
    int order[MAX_DIMS];
    recipe how = {regularisers, noise_var, current->column_energy, true, NULL};
    search_tree* tree = &current->search.tree;
    /* Sorted QR would part the two layers of a listed point. The model gives only their order,
     * since QR bears a worse condition. */
    if (current->plan->scheme->has_lists && !is_made_by(&current->search, &how)) {
        gaussian_model model;
        solve_mmse_model(current, &model);
        rooted_tree(current, &model, NO_ROOT, tree);
        for (int k = 0; k < tree->depth; k++)
            order[tree->depth - 1 - k] = tree->layers[k].dim;
        how.sorted = false;
        how.order = order;
    }
    return &prepare(current, &current->search, &how)->tree;
}

search_tree* plain_tree(precise_state* current, const int* order)
{
    return &prepare(current, &current->search,
                    &(recipe){NULL, current->noise_var, INFINITY, false, order})
                ->tree;
}
