/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The Babai point of every lane's tree, by successive interference cancellation (SIC), and the
 * least that any other leaf can cost. */
#pragma once

#include "lanes/stages/observe.h"

INLINE entry centre_of_layer(const lane_tree* tree, int k, entry centre, const entry* residuals)
{
    FOR (j, 0, k)
        centre = plus_product(centre, tree->steps.lower[below(k, j)], residuals[j]);
    return centre;
}

/* How the residual of dimension `dim` moves the centre of `later`. A complex factor a + jb acts
 * on a real pair as (a, -b; b, a). */
INLINE vec real_feedback(const lane_tree* tree, int later, int dim)
{
    const int turn = later % PARTS - dim % PARTS;
    if (later / PARTS == dim / PARTS)
        return splat(0);
    const vec factor = tree->steps.lower[below(later / PARTS, dim / PARTS)].part[turn != 0];
    return turn < 0 ? -factor : factor;
}

INLINE vec cost_of_level(vec weight, vec regulariser, vec edge, vec centre, vec level)
{
    const vec residual = level - centre;
    return weight * residual * residual + regulariser * (edge * edge - level * level);
}

INLINE vec cost_in_layer(const lane_tree* tree, int k, vec centre, vec level)
{
    return cost_of_level(tree->steps.diagonal[k], tree->regulariser[OF_LAYER(k)],
                         tree->edge[OF_LAYER(k)], centre, level);
}

typedef struct {
    vec levels[MAX_SHAPE_DIMS]; /* in sorted order */
    vec cost;
    vec cheapest_sibling;
} babai_point;

INLINE void find_babai_point(const lane_context* context, const lane_channel* channel,
                             const entry* centres, babai_point* branch)
{
    const int n = shape_of(context).layers;
    const lane_tree* tree = &channel->tree;
    entry residuals[MAX_LAYERS];
    branch->cost = splat(0);
    branch->cheapest_sibling = splat(INFINITY);
    FOR (k, 0, n) {
        const entry centre = centre_of_layer(tree, k, centres[k], residuals);
        const vec edge = tree->edge[OF_LAYER(k)];
        vec min_extra = splat(INFINITY);
        FOR (p, 0, PARTS) {
            const vec vertex = centre.part[p] * tree->unbias[k];
            const vec level = nearest_within(vertex, -edge, edge);
            branch->levels[k * PARTS + p] = level;
            residuals[k].part[p] = level - centre.part[p];
            branch->cost += cost_in_layer(tree, k, centre.part[p], level);
            /* A step towards the vertex adds 1 - 2 |offset| curvatures. At the edge of the grid
             * the only step is inwards, which may be away from it. */
            const vec offset = vertex - level;
            const vec towards =
                choose(vabs(level) == edge, vabs(level) - vabs(vertex), vabs(offset));
            min_extra = vmin(1 - 2 * towards, min_extra);
        }
        const vec curvature = tree->steps.diagonal[k] - tree->regulariser[OF_LAYER(k)];
        branch->cheapest_sibling =
            vmin(branch->cost + curvature * min_extra, branch->cheapest_sibling);
    }
}
