/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Increasing-radius search (IRS), a Fincke-Pohst sphere decoder after Hassibi and Vikalo. It
 * lists
 *
 *     |y - H s|^2 <= noise_var chi2(1 - epsilon, real values received) / 2,
 *
 * where chi2 is the quantile, and tries a larger sphere if that is empty. Exact ML. */
#include "common/chi_square.h"
#include "precise/factorise.h"
#include "precise/search.h"
#include <math.h>

static const double epsilon = 0.01;
/* Round i misses with probability epsilon^(i + 1). After these the noise model is plainly
 * wrong, and the squared radius doubles. */
enum { QUANTILE_ROUNDS = 6 };

static void prepare(detector_plan* plan)
{
    const int received = 2 * plan->scheme->n_rx * plan->scheme->code.slots;
    for (int round = 0; round < QUANTILE_ROUNDS; round++)
        plan->quantiles[round] = chi_square_quantile(pow(epsilon, round + 1), received);
}

static void hard_decision(precise_state* current, int* levels)
{
    const search_tree* tree = plain_tree(current, NULL);
    sphere_rules rules = {0};
    int round = 0;
    do {
        rules.radius_squared = round < QUANTILE_ROUNDS
                                   ? current->plan->quantiles[round] * current->noise_var / 2
                                   : 2 * rules.radius_squared;
        round++;
    } while (!search_ascending(current, tree, &rules, levels));
}

const algorithm algorithm_irs = {.name = "irs",
                                 .hard_decision = hard_decision,
                                 .prepare = prepare,
                                 .needs_full_rank = true,
                                 .needs_one_grid = true};
