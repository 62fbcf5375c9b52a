/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The tree of a scheme with point lists, as in precise/tree.h. A step is a symbol: one
 * complex layer, or two real ones. All lanes have the same constellation at a step. */
#pragma once

#include "lanes/points/costs.h"
#include "lanes/stages/babai.h"
#include "precise/gaussian_model.h"

enum { STEP_LAYERS = 2 / PARTS };

/* Factorises the inverse in `tree->steps`: first the symbol `root`, if it is not NO_ROOT, and
 * then by rank and in V-BLAST order. `regularisers` are by layer in the given order, and the
 * tree gets them by step. */
INLINE void sort_symbols(const lane_context* context, const vec* regularisers, int root,
                         lane_tree* tree, lane_order* order)
{
    const int n = shape_of(context).layers;
    const int symbols = symbol_count(context);
    const lane_points* first = context->tables->points;
    const lane_points** points = tree->points;
    hermitian* m = &tree->steps;
    FOR (k, 0, symbols)
        points[k] = first + k;
    FOR (k, 0, symbols) {
        FOR (j, k + 1, symbols) {
            const int lead = k == 0 && root != NO_ROOT ? (j == root ? 1 : -1)
                                                       : points[k]->rank - points[j]->rank;
            /* The slack keeps entries that are equal by symmetry in one order. */
            const ivec exchanged = order->exchanged[below(j, k)] =
                lead ? splat_int(-(lead > 0))
                     : m->diagonal[j * STEP_LAYERS] < m->diagonal[k * STEP_LAYERS] * 0.999F;
            if (lead < 0)
                continue;
            const lane_points* held = points[k];
            points[k] = points[j];
            points[j] = held;
            FOR (p, 0, STEP_LAYERS)
                exchange_where(exchanged, m, k * STEP_LAYERS + p, j * STEP_LAYERS + p, n);
        }
        FOR (p, 0, STEP_LAYERS)
            eliminate(m, k * STEP_LAYERS + p, n);
        tree->regulariser[k] = regularisers[(points[k] - first) * STEP_LAYERS];
    }
}

typedef struct {
    quadratic cost; /* of the whole path, by this step's point */
    cvec centre;    /* of its two dimensions, for a point at zero */
} open_step;

/* `residuals` are those of the steps before, and this step's own are overwritten. */
INLINE open_step open_step_at(const lane_tree* tree, int k, const entry* centres,
                              vec regulariser, vec cost_above, entry* residuals)
{
    const int layer = k * STEP_LAYERS;
    const vec weight = tree->steps.diagonal[layer];
    const entry centre = centre_of_layer(tree, layer, centres[layer], residuals);
    const vec constant =
        cost_above + regulariser * tree->points[k]->peak + weight * squared_norm(centre);
#if PARTS == 2
    return (open_step){{weight - regulariser, -2 * weight * centre.part[0],
                        -2 * weight * centre.part[1], constant},
                       as_complex(centre)};
#else
    residuals[layer] = negated(centre);
    const vec second = centre_of_layer(tree, layer + 1, centres[layer + 1], residuals).part[0];
    const vec next_weight = tree->steps.diagonal[layer + 1];
    const vec feedback = tree->steps.lower[below(layer + 1, layer)].part[0];
    const vec coupling = next_weight * feedback;
    return (open_step){{.xx = weight + coupling * feedback - regulariser,
                        .x = 2 * (coupling * second - weight * centre.part[0]),
                        .y = -2 * next_weight * second,
                        .constant = constant + next_weight * second * second,
                        .yy = next_weight - regulariser,
                        .xy = -2 * coupling},
                       {centre.part[0], second}};
#endif
}

/* Sets the step's residuals, and returns the path's cost. */
INLINE vec take_point(const lane_tree* tree, int k, const open_step* step, ivec labels,
                      entry* residuals)
{
    const cvec point = points_at(tree->points[k], labels);
    DIM(residuals, 2 * k) = point.re - step->centre.re;
    DIM(residuals, 2 * k + 1) = point.im - step->centre.im;
    if (PARTS == 1)
        DIM(residuals, 2 * k + 1) -=
            tree->steps.lower[below(2 * k + 1, 2 * k)].part[0] * point.re;
    return cost_at(&step->cost, point);
}
