/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "precise/closest_point.h"

#include "common/chi_square.h"
#include "precise/factorise.h"
#include "precise/search.h"
#include <math.h>

enum { MAX_RESTARTS = 3 };

/* A leaf's cost is its noise within the span of H, plus what makes up for the regulariser. The
 * sphere starts a little above their mean. A larger tree's nodes multiply faster with the
 * radius, so its radius grows more slowly. */
void prepare_closest_point(detector_plan* plan)
{
    const mimodet_scheme* scheme = plan->scheme;
    plan->start_radius = 0.5 * scheme->dims + 1.5 * sqrt(scheme->dims);
    for (int dim = 0; dim < scheme->dims; dim++) {
        plan->start_radius += plan->search_regulariser[dim] *
                              (square(edge_of_dim(scheme, dim)) - variance_of_dim(scheme, dim));
    }
    plan->residual_floor =
        chi_square_quantile(1 - 1e-4, 2 * scheme->n_rx * scheme->code.slots) / 2;
    plan->radius_growth = 1 + 2 / sqrt(scheme->dims);
}

search_tree* tree_within(precise_state* current, const level_box* box, double noise_var)
{
    search_tree* tree = sorted_tree(current, current->plan->search_regulariser, noise_var);
    return box ? confine(tree, box) : tree;
}

static void grow_sphere(precise_state* current, const search_tree* tree, double limit,
                        search_pass* pass, int* levels)
{
    for (;;) {
        pass->radius = min(pass->radius, limit);
        const double pruned = search_within(current, tree, NULL, pass, levels);
        if (!(pruned < pass->best && pruned < limit))
            return;
        /* From what was pruned, so that a noise variance far too low costs few passes. */
        pass->radius = pruned * current->plan->radius_growth;
    }
}

double closest_point(precise_state* current, const level_box* box, double limit,
                     double distance, int* levels)
{
    const detector_plan* plan = current->plan;
    double noise_var = current->noise_var;
    for (int restarts = 0;; restarts++) {
        const search_tree* tree = tree_within(current, box, noise_var);
        search_pass pass = {.radius = plan->start_radius * noise_var,
                            .best = distance - tree->cost_offset,
                            .first_node = current->nodes,
                            .may_give_up = restarts < MAX_RESTARTS,
                            .misled_cost =
                                plan->residual_floor * noise_var - tree->cost_offset};
        grow_sphere(current, tree, limit - tree->cost_offset, &pass, levels);
        distance = pass.best + tree->cost_offset;
        if (!pass.gave_up)
            return distance;
        /* A noise variance that is too high makes a regulariser that hardly prunes, while one
         * that is too low costs little. So a long search starts again with less. */
        distance = precise_distance(current, levels);
        noise_var = min(distance / current->rows, noise_var / 8);
    }
}
