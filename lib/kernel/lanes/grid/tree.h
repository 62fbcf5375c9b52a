/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The sorted tree of symbols on grids, for the searches and `kbest`. */
#pragma once

#include "lanes/stages/factorise.h"

INLINE void make_tree(const lane_context* context, const hermitian* gram, lane_channel* channel)
{
    const int n = shape_of(context).layers;
    lane_tree* tree = &channel->tree;
    /* Two layers are sorted from gram itself. */
    invert_regularised(context, gram, MAX_LAYERS > 2, channel);
    if (MAX_LAYERS == 2)
        factorise_pair(gram, tree->regulariser[0], &tree->steps, &channel->order);
    else
        factorise_sorted(&tree->steps, 0, n, &channel->order);
    FOR (i, 0, n)
        tree->source[i] = splat((real)i);
    to_layer_order(&channel->order, n, 1, tree->source);
    if (layers_need_sorting(context)) {
        to_layer_order(&channel->order, n, 1, tree->regulariser);
        to_layer_order(&channel->order, n, 1, tree->edge);
    }
    FOR (k, 0, n) {
        const vec weight = tree->steps.diagonal[k];
        tree->unbias[k] =
            weight / vmax(weight - tree->regulariser[OF_LAYER(k)], 8 * EPSILON * weight);
    }
    channel->usable &= is_positive_definite(&tree->steps, n);
}
