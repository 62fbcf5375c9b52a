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
    if (!(score < ramp.full))
        return;
    const double trust = max((score - ramp.none) / (ramp.full - ramp.none), 0);
    float linear[MAX_CODEWORD_BITS];
    linear_llrs(current, plan->mmse_regulariser, linear);
    for (int bit = 0; bit < llrs_per_codeword(plan->scheme); bit++)
        llrs[bit] = (float)clamp(linear[bit] + trust * (llrs[bit] - linear[bit]), -clip, clip);
}
