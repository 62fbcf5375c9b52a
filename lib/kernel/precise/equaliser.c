/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "precise/equaliser.h"

#include "precise/bit_costs.h"
#include "precise/factorise.h"
#include <float.h>

typedef struct {
    double level;
    double weight; /* noise_var over twice the variance of the estimate */
} estimate;

static void equalise(precise_state* current, const double* regularisers, estimate* by_dim)
{
    const factorisation* filter = linear_filter(current, regularisers);
    for (int k = 0; k < filter->tree.depth; k++) {
        const tree_layer* layer = &filter->tree.layers[k];
        const double bias = max(1 - layer->regulariser * filter->variances[k], 1e-12);
        const double middle = 0.5 * layer->top;
        by_dim[layer->dim] =
            (estimate){middle + (layer->centre - middle) / bias, bias / filter->variances[k]};
        current->flops += regularisers ? FLOPS_UNBIAS + flops_centre(k + 1) : 0;
    }
}

typedef struct {
    int nearest, low, high;
} level_span;

/* The levels that cost at most `reach` more than the nearest; the others would be clipped. */
static level_span span_of(estimate axis, int top, double reach)
{
    const int nearest = nearest_level(axis.level, 0, top);
    const double radius = sqrt(square(nearest - axis.level) + reach / axis.weight);
    return (level_span){nearest, (int)clamp(floor(axis.level - radius), 0, nearest),
                        (int)clamp(ceil(axis.level + radius), nearest, top)};
}

static void demap(const constellation* grid, int symbol, const estimate* axes, double reach,
                  bit_costs* costs)
{
    const estimate second = grid->axis_count == 2 ? axes[1] : (estimate){0, 1};
    const level_span spans[2] = {span_of(axes[0], grid->axes[0].levels - 1, reach),
                                 span_of(second, grid->axes[1].levels - 1, reach)};
    /* If every bit belongs to one axis, each axis is demapped alone. */
    if ((grid->axes[0].own_bits | grid->axes[1].own_bits) + 1 == 1U << grid->bits) {
        for (int a = 0; a < grid->axis_count; a++)
            for (int level = spans[a].low; level <= spans[a].high; level++)
                bit_costs_offer_choice(costs, symbol * grid->axis_count + a, level,
                                       axes[a].weight * square(level - axes[a].level));
        return;
    }
    for (int row = spans[0].low; row <= spans[0].high; row++)
        for (int column = spans[1].low; column <= spans[1].high; column++)
            bit_costs_offer(costs, symbol, label_of_levels(grid, row, column),
                            (1U << grid->bits) - 1,
                            axes[0].weight * square(row - axes[0].level) +
                                second.weight * square(column - second.level));
}

/* Returns the nearest point's label. */
static int32_t demap_list(const mimodet_scheme* scheme, int symbol, const estimate* axes,
                          bit_costs* costs)
{
    const point_list* list = list_of_symbol(scheme, symbol);
    int32_t nearest = 0;
    double minimum = INFINITY;
    for (int32_t label = 0; label < point_count(list); label++) {
        /* Less the estimate's own energy, which is huge for a stream that is not received. */
        const double x = creal(list->offsets[label]);
        const double y = cimag(list->offsets[label]);
        const double cost = axes[0].weight * x * (x - 2 * axes[0].level) +
                            axes[1].weight * y * (y - 2 * axes[1].level);
        nearest = cost < minimum ? label : nearest;
        minimum = min(cost, minimum);
        if (costs)
            bit_costs_offer(costs, symbol, label, all_bits(scheme, symbol), cost);
    }
    return nearest;
}

void linear_levels(precise_state* current, const double* regularisers, int* levels)
{
    const mimodet_scheme* scheme = current->plan->scheme;
    estimate estimates[MAX_DIMS] = {{0}};
    equalise(current, regularisers, estimates);
    for (int dim = 0; dim < scheme->dims; dim++)
        levels[dim] = scheme->has_lists && dim % 2 == 0
                          ? demap_list(scheme, dim / 2, estimates + dim, NULL)
                          : nearest_level(estimates[dim].level, 0, top_of_dim(scheme, dim));
}

void linear_symbols(precise_state* current, float* symbols, float* sinr)
{
    const mimodet_scheme* scheme = current->plan->scheme;
    const int axes = scheme->grid.axis_count;
    estimate estimates[MAX_DIMS] = {{0}};
    equalise(current, linear_regularisers(current->plan), estimates);
    for (int symbol = 0; symbol < scheme->code.symbols; symbol++) {
        double complex value = middle_of_symbol(scheme, symbol);
        double variance = 0;
        for (int dim = symbol * axes; dim < (symbol + 1) * axes; dim++) {
            value += step_of_dim(scheme, dim) *
                     (estimates[dim].level - 0.5 * top_of_dim(scheme, dim));
            variance += power(step_of_dim(scheme, dim)) * current->noise_var /
                        (2 * estimates[dim].weight);
        }
        symbols[2 * symbol] = (float)clamp(creal(value), -FLT_MAX, FLT_MAX);
        symbols[2 * symbol + 1] = (float)clamp(cimag(value), -FLT_MAX, FLT_MAX);
        sinr[symbol] = (float)min(constellation_of(scheme, symbol)->energy / variance, FLT_MAX);
    }
}

void linear_llrs(precise_state* current, const double* regularisers, float* llrs)
{
    const mimodet_scheme* scheme = current->plan->scheme;
    estimate estimates[MAX_DIMS] = {{0}};
    bit_costs costs;
    equalise(current, regularisers, estimates);
    bit_costs_clear(&costs, scheme, NULL, current->noise_var);
    costs.sums = current->plan->demaps_by_sums;
    /* A sum needs the points a little beyond the clip too. */
    const double reach = (current->plan->llr_clip + (costs.sums ? 12 : 0)) * current->noise_var;
    for (int symbol = 0; symbol < scheme->code.symbols; symbol++) {
        const estimate* axes = estimates + symbol * scheme->grid.axis_count;
        if (scheme->has_lists)
            demap_list(scheme, symbol, axes, &costs);
        else
            demap(grid_of_symbol(scheme, symbol), symbol, axes, reach, &costs);
    }
    bit_costs_to_llrs(&costs, 1, current->plan->llr_clip, llrs);
}
