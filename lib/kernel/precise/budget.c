/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "precise/budget.h"

#include "precise/kbest.h"
#include "precise/lord.h"
#include "precise/single_tree_search.h"
#include <string.h>

double back_up_levels(precise_state* current, double distance, int* levels)
{
    if (current->status != MIMODET_BUDGET_HIT)
        return distance;
    const int64_t nodes = current->nodes;
    int other[MAX_DIMS];
    kbest_levels(current, other);
    const double other_distance = precise_distance(current, other);
    current->nodes = nodes;
    if (other_distance < distance)
        memcpy(levels, other, current->plan->scheme->dims * sizeof *levels);
    return min(other_distance, distance);
}

void search_backed_up_llrs(precise_state* current, const search_tree* tree, const int* start,
                           float* llrs)
{
    bit_costs costs;
    single_tree_search(current, tree, start, &costs);
    const int64_t nodes = current->nodes;
    if (current->status == MIMODET_FINISHED)
        bit_costs_to_llrs(&costs, 1, current->plan->llr_clip, llrs);
    else
        lord_llrs(current, &costs, current->plan->llr_clip / 2, llrs);
    current->nodes = nodes;
}
