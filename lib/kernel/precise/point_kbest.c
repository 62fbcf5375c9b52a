/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "precise/point_kbest.h"

#include "precise/kbest_search.h"
#include "precise/lord_model.h"

typedef struct {
    int count;
    point_path paths[MIMODET_MAX_KBEST_WIDTH];
} path_list;

static void extend(precise_state* current, const search_tree* tree, int k,
                   const path_list* from, path_list* to)
{
    kbest_candidate kept[MIMODET_MAX_KBEST_WIDTH];
    to->count = 0;
    for (int parent = 0; parent < from->count; parent++) {
        const double* costs = cost_points(current, tree, k, &from->paths[parent]);
        for (int label = 0; label < point_count(list_at(current, tree, k)); label++)
            to->count = kbest_insert(
                kept, to->count, current->plan->kbest_width,
                (kbest_candidate){.metric = costs[label], .parent = parent, .level = label});
    }
    for (int i = 0; i < to->count; i++) {
        to->paths[i] = from->paths[kept[i].parent];
        to->paths[i].cost = kept[i].metric;
        take_point(current, tree, k, kept[i].level, &to->paths[i]);
    }
    current->nodes += 2 * to->count;
}

double offer_kbest_leaves(precise_state* current, const search_tree* tree, point_leaves* leaves)
{
    _Static_assert(2 * sizeof(path_list) <= ROOM_BYTES, "the lists must fit");
    path_list* lists = current->room;
    const int steps = tree->depth / 2;
    lists[0].count = 1;
    lists[0].paths[0] = (point_path){0};
    for (int k = 0; k < steps; k++)
        extend(current, tree, k, &lists[k % 2], &lists[(k + 1) % 2]);
    const path_list* last = &lists[steps % 2];
    for (int i = 0; i < last->count; i++)
        offer_leaf(current, &last->paths[i], leaves);
    return last->paths[last->count - 1].cost - last->paths[0].cost;
}

void point_kbest(precise_state* current, int32_t* labels, float* llrs)
{
    const detector_plan* plan = current->plan;
    lord_model model;
    point_leaves leaves;
    lord_model_build(current, &model);
    clear_leaves(current, &leaves);
    const double width = offer_kbest_leaves(
        current, point_tree(current, &model.gaussian, plan->mmse_regulariser, NO_ROOT),
        &leaves);
    if (labels)
        copy_best_labels(current, &leaves, labels);
    else
        list_llrs(current, &leaves.bits, width, plan->llr_clip, llrs);
}
