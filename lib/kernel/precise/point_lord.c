/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "precise/point_lord.h"

#include "precise/lord_model.h"
#include "precise/lord_window.h"
#include "precise/point_tree.h"

static void take_cheapest(precise_state* current, const search_tree* tree, int k, double* costs,
                          point_path* path)
{
    const int32_t label = cheapest_label(costs, point_count(list_at(current, tree, k)));
    take_point(current, tree, k, label, path);
    path->cost = costs[label];
    costs[label] = INFINITY;
}

void point_lord(precise_state* current, int32_t* labels, float* llrs)
{
    const detector_plan* plan = current->plan;
    const int symbols = plan->scheme->code.symbols;
    lord_model model;
    point_leaves leaves;
    lord_model_build(current, &model);
    clear_leaves(current, &leaves);
    for (int root = 0; root < symbols; root++) {
        const search_tree* tree =
            point_tree(current, &model.gaussian, plan->mmse_regulariser, root);
        point_path path = {0};
        double* root_costs = cost_points(current, tree, 0, &path);
        for (int leaf = 0; leaf < lord_points(plan, root) && !current->interrupted; leaf++) {
            for (int k = 0; k < symbols; k++)
                take_cheapest(current, tree, k,
                              k ? cost_points(current, tree, k, &path) : root_costs, &path);
            offer_leaf(current, &path, &leaves);
            current->nodes++;
        }
    }
    if (labels)
        copy_best_labels(current, &leaves, labels);
    else
        bit_costs_to_llrs(&leaves.bits, current->noise_var / lord_attenuation(plan->scheme),
                          plan->llr_clip, llrs);
}
