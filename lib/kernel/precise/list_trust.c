/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "precise/list_trust.h"

#include "precise/bit_costs.h"
#include "precise/equaliser.h"

static double surprise(const precise_state* current)
{
    const mimodet_scheme* scheme = current->plan->scheme;
    double bits = 0;
    for (int symbol = 0; symbol < scheme->code.symbols; symbol++) {
        for (int shift = 0; shift < constellation_of(scheme, symbol)->bits; shift++) {
            const float prior =
                current->priors ? current->priors[index_of_bit(scheme, symbol, shift)] : 0;
            bits += square(max(1 - fabsf(prior) / surprise_reach, 0));
        }
    }
    return bits * M_LN2;
}

static double trust_in_window(const precise_state* current, int symbol, double noise_var)
{
    const double factor = window_cost_factor(current->plan, symbol);
    if (factor == 0)
        return 1;
    const int dim = symbol * current->plan->scheme->grid.axis_count;
    const double nats = factor * current->column_energies[dim] / noise_var;
    return clamp((nats - least_window_nats) / (full_window_nats - least_window_nats), 0, 1);
}

void temper_llrs(precise_state* current, const search_tree* tree, double cost, trust_ramp ramp,
                 double clip, float* llrs)
{
    const detector_plan* plan = current->plan;
    double information = 0;
    double noise_var = current->noise_var;
    for (const tree_layer* layer = tree->layers; layer < tree->layers + tree->depth; layer++) {
        information += log(layer->weight / layer->regulariser) / 2;
        cost -= layer->regulariser * square(edge_of_dim(plan->scheme, layer->dim));
        /* A regulariser at its floor counts as noise. */
        noise_var = max(layer->regulariser / plan->mmse_regulariser[layer->dim], noise_var);
    }
    const double nats = bits_per_codeword(plan->scheme) * M_LN2;
    const double open = surprise(current) / nats;
    const double score =
        (information - cost / noise_var) / nats - open + ramp.known_bonus * square(1 - open);
    const double in_list =
        score < ramp.full ? max((score - ramp.none) / (ramp.full - ramp.none), 0) : 1;
    float linear[MAX_CODEWORD_BITS];
    bool has_linear = false;
    for (int symbol = 0; symbol < plan->scheme->code.symbols; symbol++) {
        const double trust = in_list * trust_in_window(current, symbol, noise_var);
        if (!(trust < 1))
            continue;
        if (!has_linear)
            linear_llrs(current, plan->mmse_regulariser, linear);
        has_linear = true;
        const int bits = plan->scheme->grid.bits;
        for (int bit = symbol * bits; bit < (symbol + 1) * bits; bit++)
            llrs[bit] =
                (float)clamp(linear[bit] + trust * (llrs[bit] - linear[bit]), -clip, clip);
    }
}
