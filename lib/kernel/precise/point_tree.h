/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The tree of a scheme with point lists. Each symbol is two adjoining layers of a search_tree,
 * and counts as two nodes. Its point p costs
 *
 *     weight_0 residual_0^2 + weight_1 residual_1^2 + regulariser (peak - |p|^2)
 *
 * plus its priors, which is never negative. */
#pragma once

#include "precise/bit_costs.h"
#include "precise/gaussian_model.h"

/* With the symbol `root`, or NO_ROOT, first, and the others by rank and in V-BLAST order. It
 * lasts until the next tree. `model` is lord's. */
const search_tree* point_tree(precise_state* current, const gaussian_model* model,
                              const double* regularisers, int root);

/* A way down the tree. */
typedef struct {
    double residuals[MAX_DIMS];
    int32_t labels[MAX_SYMBOLS]; /* by symbol */
    double cost;
} point_path;

/* The cost of each point of step k below `path`, by label. Each step has its own array. */
double* cost_points(precise_state* current, const search_tree* tree, int k,
                    const point_path* path);

/* Takes that point at step k. It leaves the path's cost alone. */
void take_point(precise_state* current, const search_tree* tree, int k, int32_t label,
                point_path* path);

static inline int symbol_at(const search_tree* tree, int k)
{
    return tree->layers[2 * k].dim / 2;
}

static inline const point_list* list_at(const precise_state* current, const search_tree* tree,
                                        int k)
{
    return list_of_symbol(current->plan->scheme, symbol_at(tree, k));
}

static inline int32_t cheapest_label(const double* costs, int count)
{
    int32_t cheapest = 0;
    for (int32_t label = 1; label < count; label++)
        if (costs[label] < costs[cheapest])
            cheapest = label;
    return cheapest;
}

/* What max-log keeps of the leaves so far. A bit's costs leave out its own prior. */
typedef struct {
    point_path best;
    bit_costs bits;
} point_leaves;

void clear_leaves(const precise_state* current, point_leaves* leaves);
void offer_leaf(const precise_state* current, const point_path* leaf, point_leaves* leaves);
void copy_best_labels(const precise_state* current, const point_leaves* leaves,
                      int32_t* labels);
