/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Threshold pruning, after Cui, Han and Tellambura. With chi2 the quantile, a Schnorr-Euchner
 * search prunes a node whose distance is unlikely to be noise alone:
 *
 *     partial distance > noise_var chi2(1 - epsilon, real values so far) / 2. */
#include "common/chi_square.h"
#include "precise/factorise.h"
#include "precise/search.h"

/* The chance that a layer drops the sent point. */
static const double epsilon = 0.001;

static void prepare(detector_plan* plan)
{
    const mimodet_scheme* scheme = plan->scheme;
    const int residual_degrees = 2 * scheme->n_rx * scheme->code.slots - scheme->dims;
    for (int k = 0; k < scheme->dims; k++)
        plan->quantiles[k] = chi_square_quantile(epsilon, residual_degrees + k + 1);
}

static void hard_decision(precise_state* current, int* levels)
{
    const pruning_rules rules = {.ceilings = current->plan->quantiles};
    search_nearest_first(current, plain_tree(current, NULL), &rules, levels);
}

const algorithm algorithm_threshold = {.name = "threshold",
                                       .hard_decision = hard_decision,
                                       .prepare = prepare,
                                       .needs_full_rank = true,
                                       .needs_one_grid = true};
