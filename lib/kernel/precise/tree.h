/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The search tree of one codeword. Layer 0 is decided first. Taking `level` at layer k costs
 *
 *     weight (level - centre)^2 + regulariser level (top - level),
 *
 * where the centre moves with the residuals, level - centre, of the layers above. The second
 * term makes up for the regulariser, so the costs of a branch add up to |y - H s|^2 less a
 * constant.
 *
 * With point lists, a step of the tree takes a symbol's two layers together. Its point p costs
 *
 *     weight_0 residual_0^2 + weight_1 residual_1^2 + regulariser (peak - |p|^2).
 */
#pragma once

#include "common/arithmetic.h"
#include "scheme/scheme.h"

typedef struct {
    int dim;
    int top;
    int low, high; /* the levels that the layer may take */
    double weight;
    double regulariser;
    double unbias; /* weight / (weight - regulariser) */
    double centre;
} tree_layer;

typedef struct {
    int depth;
    double noise_var;
    double cost_offset; /* |y - H s|^2 less the cost of a leaf */
    tree_layer layers[MAX_DIMS];
    double feedback[MAX_DIMS * (MAX_DIMS - 1) / 2];
} search_tree;

/* With all its levels, and no centre yet. */
static inline tree_layer open_layer(const mimodet_scheme* scheme, int dim, double weight,
                                    double regulariser)
{
    const int top = top_of_dim(scheme, dim);
    const double unbias = weight / max(weight - regulariser, 1e-13 * weight);
    return (tree_layer){dim, top, 0, top, weight, regulariser, unbias, 0};
}

static inline int nearest_level(double value, int low, int high)
{
    return (int)(clamp(value, low, high) + 0.5);
}

static inline double layer_centre(const search_tree* tree, int k, const double* residuals)
{
    const double* feedback = tree->feedback + below(k, 0);
    double centre = tree->layers[k].centre;
    for (int j = 0; j < k; j++)
        centre += feedback[j] * residuals[j];
    return centre;
}

static inline double level_cost(const tree_layer* layer, double centre, int level)
{
    return layer->weight * square(level - centre) +
           layer->regulariser * (level * (layer->top - level));
}
