/* SPDX-License-Identifier: GPL-3.0-or-later */
/* PARC, after Neinavaie and Derakhtian: successive interference cancellation (SIC) of the
 * layers that zero forcing gets right with ML's diversity, and a sphere decoder for the rest.
 * Slicing errs with probability below exp(-d^2 / (noise_var G_kk)), so a layer is safe when
 *
 *     d^2 / (noise_var G_kk) > d_ML ln SNR,   G = (H'H)^-1. */
#include "precise/factorise.h"
#include "precise/search.h"
#include "precise/zero_spheres.h"

static void hard_decision(precise_state* current, int* levels)
{
    const factorisation* zf = linear_filter(current, NULL);
    const int n = zf->tree.depth;
    const double threshold = current->plan->ml_diversity * log_snr(current, 1);
    level_box box = {{0}, {0}};
    int order[MAX_DIMS];
    int searched = 0;
    int sliced = 0;
    for (int k = n - 1; k >= 0; k--) {
        const tree_layer* layer = &zf->tree.layers[k];
        const bool safe = 0.25 / (current->noise_var * zf->variances[k]) > threshold;
        levels[layer->dim] = nearest_level(layer->centre, 0, layer->top);
        box.low[layer->dim] = safe ? levels[layer->dim] : 0;
        box.high[layer->dim] = safe ? levels[layer->dim] : layer->top;
        order[safe ? n - ++sliced : searched++] = layer->dim;
        current->flops += flops_centre(k + 1) + 2;
    }
    if (!searched) {
        current->nodes = n;
        return;
    }
    /* Sliced layers go to the root, where each is cancelled once. */
    search_tree* tree = sliced ? plain_tree(current, order) : &current->filter.tree;
    search_nearest_first(current, confine(tree, &box), NULL, levels);
}

const algorithm algorithm_parc = {.name = "parc",
                                  .hard_decision = hard_decision,
                                  .needs_full_rank = true,
                                  .needs_one_grid = true};
