/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The zero-sphere decoder as near as can run to Algorithm 1 of its paper, which zsd.c names:
 *
 *     s = argmin |y - H s|^2 over the box and the sphere |y - H s|^2 <= d_ML L noise_var,
 *
 * with L = ln SNR. A layer that this leaves with no level takes its nearest. */
#include "precise/factorise.h"
#include "precise/search.h"
#include "precise/zero_spheres.h"

static void hard_decision(precise_state* current, int* levels)
{
    const double logarithm = log_snr(current, 0);
    const sphere_rules rules = {.radius_squared = current->plan->ml_diversity * logarithm *
                                                  current->noise_var,
                                .best_leaf_prunes = true,
                                .falls_back = true};
    level_box box;
    zero_sphere_box(current, logarithm, 0, &box);
    search_ascending(current, confine(plain_tree(current, NULL), &box), &rules, levels);
}

const algorithm algorithm_zsd_paper = {.name = "zsd-paper",
                                       .hard_decision = hard_decision,
                                       .needs_full_rank = true,
                                       .needs_one_grid = true};
