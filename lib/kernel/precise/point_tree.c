/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "precise/point_tree.h"

#include "precise/factorise.h"
#include <string.h>

const search_tree* point_tree(precise_state* current, const gaussian_model* model,
                              const double* regularisers, int root)
{
    search_tree* sorted = &current->search.tree;
    int order[MAX_DIMS];
    rooted_tree(current, model, root == NO_ROOT ? NO_ROOT : 2 * root, sorted);
    for (int k = 0; k < sorted->depth; k++)
        order[sorted->depth - 1 - k] = sorted->layers[k].dim;
    /* The model only gives the order, since QR bears a worse condition. */
    return ordered_tree(current, regularisers, order);
}

/* The centres of step k, before the first residual moves the second. */
static double complex centre_of_step(const search_tree* tree, int k, const point_path* path)
{
    double second = tree->layers[2 * k + 1].centre;
    for (int j = 0; j < 2 * k; j++)
        second += tree->feedback[below(2 * k + 1, j)] * path->residuals[j];
    return layer_centre(tree, 2 * k, path->residuals) + second * I;
}

static double complex residuals_of(const search_tree* tree, int k, double complex difference)
{
    return difference - tree->feedback[below(2 * k + 1, 2 * k)] * creal(difference) * I;
}

double* cost_points(precise_state* current, const search_tree* tree, int k,
                    const point_path* path)
{
    const int stride = current->plan->scheme->grid.bits;
    const point_list* list = list_at(current, tree, k);
    const tree_layer* layers = &tree->layers[2 * k];
    const double complex centre = centre_of_step(tree, k, path);
    double* costs = current->point_costs + ((size_t)k << stride);
    for (int32_t label = 0; label < point_count(list); label++) {
        const double complex residuals = residuals_of(tree, k, list->offsets[label] - centre);
        costs[label] = path->cost + layers[0].weight * square(creal(residuals)) +
                       layers[1].weight * square(cimag(residuals)) +
                       layers[0].regulariser * (list->peak - power(list->offsets[label]));
        if (current->priors)
            costs[label] += current->noise_var *
                            label_prior_cost(current->priors + symbol_at(tree, k) * stride,
                                             list->given.bits, label);
    }
    current->flops += 2 * flops_centre(2 * k) +
                      point_count(list) * 2 * (FLOPS_LEVEL_COST + FLOPS_REGULARISER_COST);
    interrupted_after(current, point_count(list) / 8);
    return costs;
}

void take_point(precise_state* current, const search_tree* tree, int k, int32_t label,
                point_path* path)
{
    const double complex residuals = residuals_of(
        tree, k, list_at(current, tree, k)->offsets[label] - centre_of_step(tree, k, path));
    path->residuals[2 * k] = creal(residuals);
    path->residuals[2 * k + 1] = cimag(residuals);
    path->labels[symbol_at(tree, k)] = label;
}

void clear_leaves(const precise_state* current, point_leaves* leaves)
{
    leaves->best = (point_path){.cost = INFINITY};
    bit_costs_clear(&leaves->bits, current->plan->scheme);
}

void offer_leaf(const precise_state* current, const point_path* leaf, point_leaves* leaves)
{
    const mimodet_scheme* scheme = current->plan->scheme;
    if (leaf->cost < leaves->best.cost)
        leaves->best = *leaf;
    for (int symbol = 0; symbol < scheme->code.symbols; symbol++)
        bit_costs_offer_extrinsic(&leaves->bits, symbol * scheme->grid.bits,
                                  constellation_of(scheme, symbol)->bits, leaf->labels[symbol],
                                  leaf->cost, current->priors, current->noise_var);
}

void copy_best_labels(const precise_state* current, const point_leaves* leaves, int32_t* labels)
{
    memcpy(labels, leaves->best.labels, current->plan->scheme->code.symbols * sizeof *labels);
}
