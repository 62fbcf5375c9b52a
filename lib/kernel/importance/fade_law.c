/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "importance/fade_law.h"

#include "importance/log_sum.h"

static const double SHARES[3] = {0.06, 0.7, 0.24};

/* Below the lowest edge, the density falls as this power of the energy. */
static double tail_power(const fade_law* law)
{
    return min(law->paths, 2);
}

static void range_of_gains(const array_end* end, double* typical, double* largest)
{
    double level = 0, most = 0;
    for (int i = 0; i < end->count; i++) {
        level += log(end->gains[i]) / end->count;
        most = max(end->gains[i], most);
    }
    *typical *= exp(level);
    *largest *= most;
}

fade_law fade_law_of(const link_model* model, int paths, double lowest, double usual)
{
    const mimodet_scheme* scheme = model->scheme;
    double typical = 1, largest = 1;
    range_of_gains(&model->tx, &typical, &largest);
    range_of_gains(&model->rx, &typical, &largest);
    const double noise = mean_disturbance(model);
    const double top = log(paths + 3 * sqrt(paths));
    const double low =
        min(log(lowest * noise * model->n_tx / (scheme->slot_energy * largest)), top - 3);
    const double middle =
        clamp(log(usual * noise / (scheme->step_energy * typical)), low + 1, top - 1);
    fade_law law = {.paths = paths, .edges = {low, middle, top}};
    for (int i = 2; i < paths; i++)
        law.log_gamma += log(i);
    law.log_densities[0] = log(SHARES[0] * tail_power(&law));
    for (int i = 1; i < 3; i++)
        law.log_densities[i] = log(SHARES[i] / (law.edges[i] - law.edges[i - 1]));
    return law;
}

double fade_factor(const fade_law* law, double energy, random_source* random)
{
    const int piece = pick_by_shares(random, SHARES, 3);
    const double place = random_uniform(random), edge = law->edges[piece];
    const double level = piece ? edge - place * (edge - law->edges[piece - 1])
                               : edge + log(place) / tail_power(law);
    return energy > 0 ? sqrt(exp(level) / energy) : 0;
}

double log_fade_ratio(const fade_law* law, double energy)
{
    const double level = log(max(energy, 1e-100));
    if (level > law->edges[2])
        return -INFINITY;
    const int piece = (level > law->edges[0]) + (level > law->edges[1]);
    const double below = piece ? 0 : tail_power(law) * (level - law->edges[0]);
    return law->log_densities[piece] + below - (law->paths * level - energy - law->log_gamma);
}
