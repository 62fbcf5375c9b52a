/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "precise/walk.h"

static const point_list* list_at(const precise_state* current, const search_tree* tree, int k)
{
    return list_of_symbol(current->plan->scheme, tree->layers[k].dim / 2);
}

double take_choice(const precise_state* current, const search_tree* tree, int k,
                   double complex centre, int choice, double* residuals)
{
    const tree_layer* layers = &tree->layers[k];
    if (!current->plan->scheme->has_lists) {
        residuals[k] = choice - creal(centre);
        return level_cost(layers, creal(centre), choice);
    }
    const point_list* list = list_at(current, tree, k);
    const double complex point = list->offsets[choice];
    residuals[k] = creal(point - centre);
    residuals[k + 1] = cimag(point - centre) - tree->feedback[below(k + 1, k)] * residuals[k];
    return layers[0].weight * square(residuals[k]) +
           layers[1].weight * square(residuals[k + 1]) +
           layers[0].regulariser * (list->peak - power(point));
}

void walk_open_list(precise_state* current, const search_tree* tree, int k,
                    const double* residuals, step_walk* walk)
{
    double second = tree->layers[k + 1].centre;
    double unused[MAX_DIMS];
    for (int j = 0; j < k; j++)
        second += tree->feedback[below(k + 1, j)] * residuals[j];
    walk->centre += second * I;
    walk->count = point_count(list_at(current, tree, k));
    walk->costs = current->point_costs + ((size_t)k / 2 << current->plan->scheme->grid.bits);
    for (int label = 0; label < walk->count; label++)
        walk->costs[label] = take_choice(current, tree, k, walk->centre, label, unused);
    current->flops +=
        flops_centre(k) + walk->count * 2 * (FLOPS_LEVEL_COST + FLOPS_REGULARISER_COST);
    interrupted_after(current, walk->count / 8);
}

int keep_cheapest(ranked_choice* sorted, int count, int width, ranked_choice next)
{
    int rank = count;
    for (; rank > 0 && next.cost < sorted[rank - 1].cost; rank--)
        if (rank < width)
            sorted[rank] = sorted[rank - 1];
    if (rank < width)
        sorted[rank] = next;
    return count < width ? count + 1 : width;
}
