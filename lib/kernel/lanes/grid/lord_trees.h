/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The trees of `lord` on a grid, which depend on the channel alone. With the MMSE estimate
 * `centres` and P = (gram + regularisers)^-1 = L D L', a leaf s costs the sum over its layers
 * of
 *
 *     |s - c|^2 / D - regulariser |s - edge|^2,   c = centres + (I - L^-1) (s - centres),
 *
 * which is |y - H s|^2 less a constant. Levels count from 0, so `edge` is the middle of an
 * axis. A layer's cost is least at its `vertex`, and around that it is
 *
 *     curvature |s - vertex|^2 - offset_weight |vertex - edge|^2,
 *
 *     curvature = 1 / D - regulariser,   unbias = 1 / shrinkage = 1 / (D curvature),
 *     offset_weight = regulariser shrinkage,
 *     vertex    = edge + unbias (c - edge),   feedback = unbias (I - L^-1).
 *
 * So a vertex moves by the feedback times the levels above it. */
#pragma once

#include "lanes/stages/factorise.h"

/* With one layer at the root, and the others in V-BLAST order. */
typedef struct {
    vec curvature[MAX_LAYERS], unbias[MAX_LAYERS], shrinkage[MAX_LAYERS];
    vec offset_weight[MAX_LAYERS];
    vec regularisers[LAYER_VALUES], edges[LAYER_VALUES];
    lane_order order; /* of the others */
    entry feedback[MAX_PAIRS];
} lord_tree;

INLINE int swapped(int index, int root)
{
    return index == 0 ? root : index == root ? 0 : index;
}

/* From L to I - L^-1, and then to the feedback. */
INLINE void find_feedback(const hermitian* steps, int n, lord_tree* restrict tree)
{
    FOR (k, 1, n)
        FOR (j, 0, k) {
            entry sum = steps->lower[below(k, j)];
            FOR (m, j + 1, k)
                sum = plus_product(sum, negated(steps->lower[below(k, m)]),
                                   tree->feedback[below(m, j)]);
            tree->feedback[below(k, j)] = sum;
        }
    FOR (k, 1, n)
        FOR (j, 0, k)
            tree->feedback[below(k, j)] = scaled(tree->feedback[below(k, j)], tree->unbias[k]);
}

/* `inverse` is P. It and `regularisers` are in the given order. */
static __attribute__((noinline)) void root_tree_at(const lane_context* context,
                                                   const hermitian* inverse,
                                                   const vec* regularisers, int root,
                                                   lord_tree* restrict tree)
{
    const int n = shape_of(context).layers;
    hermitian in_registers[IS_UNROLLED];
    hermitian* restrict steps = IS_UNROLLED ? in_registers : context->scratch->matrices;
    FOR (i, 0, n) {
        const int row = swapped(i, root);
        steps->diagonal[i] = inverse->diagonal[row];
        tree->regularisers[OF_LAYER(i)] = regularisers[OF_LAYER(row)];
        tree->edges[OF_LAYER(i)] = splat(edge_of(context, row * PARTS));
        FOR (j, 0, i) {
            const int column = swapped(j, root);
            steps->lower[below(i, j)] = row > column
                                            ? inverse->lower[below(row, column)]
                                            : conjugated(inverse->lower[below(column, row)]);
        }
    }
    factorise_sorted(steps, 1, n, &tree->order);
    if (layers_need_sorting(context)) {
        to_layer_order(&tree->order, n - 1, 1, tree->regularisers + 1);
        to_layer_order(&tree->order, n - 1, 1, tree->edges + 1);
    }
    FOR (k, 0, n) {
        const vec weight = steps->diagonal[k];
        tree->curvature[k] =
            vmax(weight - tree->regularisers[OF_LAYER(k)], 8 * EPSILON * weight);
        tree->unbias[k] = weight / tree->curvature[k];
        tree->shrinkage[k] = tree->curvature[k] / weight;
        tree->offset_weight[k] = tree->regularisers[OF_LAYER(k)] * tree->shrinkage[k];
    }
    find_feedback(steps, n, tree);
}

/* Where the sizes are fixed, each root's tree follows the channel in memory, so that a held
 * channel keeps them. The general sizes would need too much room. */
enum { KEPT_TREES = IS_FIXED ? MAX_LAYERS : 0 };

INLINE lord_tree* trees_of(const lane_context* context, const lane_channel* channel)
{
    return KEPT_TREES ? (lord_tree*)((char*)channel + channel_bytes(shape_of(context))) : NULL;
}

INLINE void keep_trees(const lane_context* context, lane_channel* channel)
{
    if (context->plan->narrow_roots)
        sort_diagonal(&channel->tree.steps, shape_of(context).layers, &channel->order);
    FOR (root, 0, KEPT_TREES)
        root_tree_at(context, &channel->tree.steps, channel->tree.regulariser, root,
                     trees_of(context, channel) + root);
}
