/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "precise/lord_model.h"

#include "precise/lord_window.h"

double lord_prior(const precise_state* current, int bit)
{
    return current->priors
               ? clamp(current->priors[bit], -lord_strongest_prior, lord_strongest_prior)
               : 0;
}

/* P(1), from a rational function for tanh(llr / 2) that reaches 1 at an LLR of 6. */
static double chance_of_one(double llr)
{
    const double x = clamp(llr, -6, 6);
    return 0.5 + 0.5 * x * (108 + x * x) / (216 + 18 * x * x);
}

/* The mean and variance of a dimension's level, given the priors of the bits it decides alone.
 */
static double soft_level(const precise_state* current, int dim, double* variance)
{
    const mimodet_scheme* scheme = current->plan->scheme;
    const constellation* grid = &scheme->grid;
    const grid_axis* axis = axis_of_dim(scheme, dim);
    const int last_bit = (dim / grid->axis_count + 1) * grid->bits - 1;
    double ones[MAX_BITS_PER_SYMBOL];
    double moments[3] = {0};
    for (int bit = 0; bit < grid->bits; bit++)
        ones[bit] = axis->own_bits >> bit & 1
                        ? chance_of_one(lord_prior(current, last_bit - bit))
                        : 0.5;
    for (int level = 0; level < axis->levels; level++) {
        const int32_t label = axis == grid->axes ? label_of_levels(grid, level, 0)
                                                 : label_of_levels(grid, 0, level);
        double chance = 1;
        for (int bit = 0; bit < grid->bits; bit++)
            chance *= label >> bit & 1 ? ones[bit] : 1 - ones[bit];
        moments[0] += chance;
        moments[1] += chance * level;
        moments[2] += chance * level * level;
    }
    *variance = moments[2] / moments[0] - square(moments[1] / moments[0]);
    return moments[1] / moments[0];
}

static double bounded_regulariser(const precise_state* current, double regulariser)
{
    return clamp(regulariser, current->plan->min_regulariser * current->column_energy,
                 lord_max_regulariser * current->column_energy);
}

void lord_model_build(precise_state* current, lord_model* model)
{
    const mimodet_scheme* scheme = current->plan->scheme;
    const bool informed = current->priors && !scheme->list_count;
    double variances[MAX_DIMS] = {0};
    for (int dim = 0; dim < scheme->dims; dim++) {
        model->gaussian.regularisers[dim] = model->plain_regularisers[dim] =
            bounded_regulariser(current,
                                current->noise_var * current->plan->mmse_regulariser[dim]);
        model->gaussian.means[dim] = informed ? soft_level(current, dim, &variances[dim])
                                              : 0.5 * top_of_dim(scheme, dim);
    }
    for (int dim = 0; informed && dim < scheme->dims; dim++) {
        const double variance = (variances[dim] + variances[dim ^ scheme->paired]) / 2;
        model->gaussian.regularisers[dim] = bounded_regulariser(
            current, current->noise_var / (2 * max(variance, lord_min_variance)));
    }
    solve_gaussian_model(current, &model->gaussian);
}
