/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Probabilistic tree pruning (PTP) with inter-search radius control, after Shim and Kang. With
 * chi2 the quantile, a Schnorr-Euchner search prunes a node when
 *
 *     partial distance + noise_var chi2(0.1, layers to come) / 2 > radius^2. */
#include "common/chi_square.h"
#include "precise/factorise.h"
#include "precise/search.h"

/* The chance that the noise in the layers to come is less than what is reserved for it. */
static const double pruning_probability = 0.1;
/* The probability mass of the noise that each leaf takes off the radius. */
static const double shrinking_mass = 0.001;

static void prepare(detector_plan* plan)
{
    const int n = plan->scheme->dims;
    for (int k = 0; k < n; k++)
        plan->quantiles[k] = chi_square_quantile(1 - pruning_probability, n - 1 - k);
}

static double shrink(precise_state* current, double distance)
{
    current->flops += 2 * FLOPS_DISTRIBUTION;
    return chi_square_quantile(eigen_chi_square_tail(distance, current->rows) + shrinking_mass,
                               current->rows);
}

static void hard_decision(precise_state* current, int* levels)
{
    const pruning_rules rules = {.reserves = current->plan->quantiles, .shrink = shrink};
    search_nearest_first(current, plain_tree(current, NULL), &rules, levels);
}

const algorithm algorithm_ptp = {.name = "ptp",
                                 .hard_decision = hard_decision,
                                 .prepare = prepare,
                                 .needs_full_rank = true,
                                 .needs_one_grid = true};
