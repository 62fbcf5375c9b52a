/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The layered orthogonal lattice detector (LORD) of Siti and Fitz, "On Reduced Complexity
 * Soft-Output MIMO ML detection", with a window and shared metrics. Over lists of a fixed size,
 *
 *     LLR = (min |y - H s|^2 with the bit 0 - min with the bit 1) / noise_var.
 *
 * 1. Each stream in turn is the root of the MMSE-regularised tree.
 * 2. It lists the window of points around that stream's unbiased MMSE estimate.
 * 3. It completes each by successive interference cancellation (SIC), and takes |y - H s|^2.
 * 4. Every leaf counts for the root's bits, and the best of each row for all streams' bits.
 *
 * A stream is a complex symbol, or a real dimension if the scheme is not complex-linear.
 * precise/point_lord.h has the form for point lists. */
#include "precise/bit_costs.h"
#include "precise/lord_model.h"
#include "precise/lord_window.h"
#include "precise/point_lord.h"
#include <string.h>

typedef struct {
    double cost;
    int levels[MAX_DIMS];
} leaf;

static double unbiased(const lord_model* model, const tree_layer* layer, double centre)
{
    const double mean = model->gaussian.means[layer->dim];
    const double curvature = layer->weight - model->plain_regularisers[layer->dim];
    return mean + (centre - mean) * layer->weight / max(curvature, 1e-6 * layer->weight);
}

/* The root's levels are given. Each other layer is sliced without its bias, which makes two
 * streams exact. */
static void complete(precise_state* current, const lord_model* model, const search_tree* tree,
                     leaf* own)
{
    const mimodet_scheme* scheme = current->plan->scheme;
    const int parts = 1 + scheme->paired;
    double residuals[MAX_DIMS] = {0};
    own->cost = 0;
    for (int k = 0; k < tree->depth; k++) {
        const tree_layer* layer = &tree->layers[k];
        const double centre = layer_centre(tree, k, residuals);
        int* level = &own->levels[layer->dim];
        if (k >= parts)
            *level = nearest_level(unbiased(model, layer, centre), 0, layer->top);
        residuals[k] = *level - centre;
        own->cost += layer->weight * square(residuals[k]) -
                     model->gaussian.regularisers[layer->dim] *
                         square(*level - model->gaussian.means[layer->dim]);
        current->flops += flops_centre(k) + FLOPS_LEVEL_COST + FLOPS_REGULARISER_COST;
    }
    const int bits = scheme->grid.bits;
    for (int symbol = 0; current->priors && symbol < scheme->code.symbols; symbol++) {
        const int32_t label = label_of_symbol(&scheme->grid, own->levels, symbol);
        for (int bit = 0; bit < bits; bit++)
            if (label >> (bits - 1 - bit) & 1)
                own->cost -= lord_prior(current, symbol * bits + bit) * current->noise_var;
    }
    current->nodes++;
}

static void offer(const mimodet_scheme* scheme, const leaf* own, int first_symbol,
                  int end_symbol, bit_costs* costs)
{
    for (int symbol = first_symbol; costs && symbol < end_symbol; symbol++)
        bit_costs_offer(costs, scheme->grid.bits, symbol,
                        label_of_symbol(&scheme->grid, own->levels, symbol), own->cost);
}

static void list_root(precise_state* current, const lord_model* model, int root, leaf* best,
                      bit_costs* costs)
{
    const mimodet_scheme* scheme = current->plan->scheme;
    const int last = root + scheme->paired;
    const int rows = lord_levels(scheme, current->plan->lord_window, root);
    const int symbol = root / scheme->grid.axis_count;
    search_tree tree;
    int first[2] = {0};
    rooted_tree(current, &model->gaussian, root, &tree);
    for (int k = 0; k <= last - root; k++) {
        const tree_layer* layer = &tree.layers[k];
        first[k] = nearest_level(unbiased(model, layer, layer->centre) - 0.5 * (rows - 1), 0,
                                 layer->top + 1 - rows);
    }
    for (int row = 0; row < rows; row++) {
        leaf own = {0};
        leaf row_best = {.cost = INFINITY};
        for (int column = 0; column < (scheme->paired ? rows : 1); column++) {
            own.levels[root] = first[0] + column;
            own.levels[last] = first[last - root] + row;
            complete(current, model, &tree, &own);
            /* Only with Gray labels do a root's bits go by row or by column. */
            if (scheme->grid.is_gray)
                offer(scheme, &own, symbol, symbol + 1, costs);
            else
                offer(scheme, &own, 0, scheme->code.symbols, costs);
            if (own.cost < row_best.cost)
                row_best = own;
        }
        offer(scheme, &row_best, 0, scheme->code.symbols, costs);
        if (row_best.cost < best->cost)
            *best = row_best;
    }
}

static leaf list_leaves(precise_state* current, bit_costs* costs)
{
    const mimodet_scheme* scheme = current->plan->scheme;
    lord_model model;
    leaf best = {.cost = INFINITY};
    lord_model_build(current, &model);
    for (int root = 0; root < scheme->dims; root += 1 + scheme->paired)
        list_root(current, &model, root, &best, costs);
    return best;
}

static void decide(precise_state* current, int* levels)
{
    const leaf best = list_leaves(current, NULL);
    memcpy(levels, best.levels, current->plan->scheme->dims * sizeof *levels);
}

static void soft_demap(precise_state* current, float* llrs)
{
    bit_costs costs;
    bit_costs_clear(&costs, current->plan->scheme);
    list_leaves(current, &costs);
    for (int bit = 0; bit < costs.count; bit++)
        costs.of[bit][1] += lord_prior(current, bit) * current->noise_var;
    bit_costs_to_llrs(&costs, current->noise_var / lord_attenuation(current->plan->scheme),
                      current->plan->llr_clip, llrs);
}

const algorithm algorithm_lord = {.name = "lord",
                                  .decide = decide,
                                  .soft_demap = soft_demap,
                                  .detect = point_lord,
                                  .lanes = LANES_LORD,
                                  .takes_priors = true};
