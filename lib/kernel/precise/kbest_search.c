/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "precise/kbest_search.h"

#include "precise/equaliser.h"
#include "precise/factorise.h"
#include <string.h>

typedef struct {
    double distance;
    int levels[MAX_DIMS];
} kbest_leaf;

typedef struct {
    int count;
    double metrics[MIMODET_MAX_KBEST_WIDTH];
    double residuals[MIMODET_MAX_KBEST_WIDTH][MAX_DIMS];
    kbest_leaf leaves[MIMODET_MAX_KBEST_WIDTH];
} path_list;

static void extend(precise_state* current, const search_tree* tree, int k,
                   const path_list* from, path_list* to)
{
    const tree_layer* layer = &tree->layers[k];
    const int children = kbest_children(current->plan, layer->top + 1);
    kbest_candidate kept[MIMODET_MAX_KBEST_WIDTH];
    to->count = 0;
    for (int parent = 0; parent < from->count; parent++) {
        const double centre = layer_centre(tree, k, from->residuals[parent]);
        level_walk walk = walk_around(centre, centre, layer);
        for (int child = 0; child < children; child++) {
            const int level = walk_next(&walk, layer);
            const double metric =
                from->metrics[parent] + layer->weight * square(level - centre);
            to->count = kbest_insert(kept, to->count, current->plan->kbest_width,
                                     (kbest_candidate){metric, centre, parent, level});
        }
        current->flops += flops_centre(k) + children * FLOPS_LEVEL_COST;
    }
    for (int i = 0; i < to->count; i++) {
        to->metrics[i] = kept[i].metric;
        memcpy(to->residuals[i], from->residuals[kept[i].parent], k * sizeof(double));
        to->residuals[i][k] = kept[i].level - kept[i].centre;
        to->leaves[i] = from->leaves[kept[i].parent];
        to->leaves[i].levels[layer->dim] = kept[i].level;
        to->leaves[i].distance += level_cost(layer, kept[i].centre, kept[i].level);
    }
    current->nodes += to->count;
    current->flops += to->count * FLOPS_REGULARISER_COST;
}

static const path_list* search(precise_state* current)
{
    _Static_assert(2 * sizeof(path_list) <= ROOM_BYTES, "the lists must fit");
    path_list* lists = current->room;
    const search_tree* tree =
        sorted_tree(current, current->plan->mmse_regulariser, current->noise_var);
    lists[0].count = 1;
    lists[1].count = 0;
    lists[0].metrics[0] = 0;
    lists[0].leaves[0] = (kbest_leaf){.distance = tree->cost_offset};
    for (int k = 0; k < tree->depth; k++)
        extend(current, tree, k, &lists[k % 2], &lists[(k + 1) % 2]);
    return &lists[tree->depth % 2];
}

double kbest_levels(precise_state* current, int* levels)
{
    const path_list* last = search(current);
    const kbest_leaf* best = last->leaves;
    for (int i = 1; i < last->count; i++)
        if (last->leaves[i].distance < best->distance)
            best = &last->leaves[i];
    memcpy(levels, best->levels, current->plan->scheme->dims * sizeof *levels);
    return best->distance;
}

void kbest_llrs(precise_state* current, bit_costs* distances, double known_gap, double clip,
                float* llrs)
{
    const path_list* last = search(current);
    const mimodet_scheme* scheme = current->plan->scheme;
    const constellation* grid = &scheme->grid;
    double best = INFINITY;
    double worst = -INFINITY;
    for (const kbest_leaf* leaf = last->leaves; leaf < last->leaves + last->count; leaf++) {
        best = min(leaf->distance, best);
        worst = max(leaf->distance, worst);
        for (int symbol = 0; symbol < scheme->code.symbols; symbol++)
            bit_costs_offer(distances, grid->bits, symbol,
                            label_of_symbol(grid, leaf->levels, symbol), leaf->distance);
    }
    list_llrs(current, distances, max(worst - best, known_gap), clip, llrs);
}

void list_llrs(precise_state* current, const bit_costs* distances, double width, double clip,
               float* llrs)
{
    const double spread = max(width / current->noise_var, min_llr(current->plan));
    float linear[MAX_CODEWORD_BITS];
    linear_llrs(current, current->plan->mmse_regulariser, linear);
    bit_costs_to_llrs(distances, current->noise_var, clip, llrs);
    for (int bit = 0; bit < distances->count; bit++)
        llrs[bit] =
            (float)clamp(llrs[bit], min(linear[bit], -spread), max(linear[bit], spread));
}
