/* SPDX-License-Identifier: GPL-3.0-or-later */
/* `ep` and `mmse-pic`, as in precise/soft_cancellation.h. A belief is -ln P(x) = weight x^2 -
 * 2 pull x. With G = (gram + noise_var gaussians' weights)^-1, an iteration takes
 *
 *     centre    = G (projection + noise_var gaussians' pulls)
 *     cavity    = (1 / G_kk, centre_k / G_kk) / noise_var - the stream's Gaussian
 *     posterior = cavity * constellation * priors, whose moments give the next Gaussian. */
#pragma once

#include "lanes/stages/list_trust.h"
#include "lanes/stages/observe.h"
#include "lanes/stages/priors.h"
#include "precise/soft_cancellation.h"

typedef struct {
    vec weights[MAX_LAYERS];
    entry pulls[MAX_LAYERS];
} lane_beliefs;

typedef struct {
    vec means[MAX_SHAPE_DIMS], variances[MAX_SHAPE_DIMS];
} lane_moments;

/* What a grid and point lists each do their own way. `priors` may be NULL. */
typedef struct {
    void (*find_posteriors)(const lane_context* context, const lane_beliefs* cavities,
                            const vec* priors, lane_moments* posteriors);
    void (*demap)(const lane_context* context, const lane_beliefs* cavities, const vec* priors,
                  vec* llrs);
    void (*store_labels)(const lane_context* context, lane_group group,
                         const lane_beliefs* cavities);
} constellation_steps;

typedef struct {
    lane_beliefs gaussians, cavities;
    lane_moments posteriors;
} cancellation_workspace;

INLINE void update_gaussians(const lane_context* context, const lane_beliefs* cavities,
                             const lane_moments* posteriors, bool propagates,
                             lane_beliefs* gaussians)
{
    FOR (k, 0, shape_of(context).layers) {
        const vec* variances = posteriors->variances + k * PARTS;
        const vec most = vmax(propagates ? ep_narrowing_reach * cavities->weights[k] : splat(0),
                              splat(0.5F / min_posterior_variance));
        const vec weight =
            vmin(1 / vmax(variances[0] + variances[PARTS - 1], splat(FLT_MIN)), most);
        const vec share = choose(weight > ep_min_narrowing * cavities->weights[k],
                                 splat(ep_damping), splat(0));
        vec* own = &gaussians->weights[k];
        *own = propagates ? *own + share * (weight - cavities->weights[k] - *own) : weight;
        FOR (p, 0, PARTS) {
            const vec pull = weight * posteriors->means[k * PARTS + p];
            own = &gaussians->pulls[k].part[p];
            *own =
                propagates ? *own + share * (pull - cavities->pulls[k].part[p] - *own) : pull;
        }
    }
}

/* Returns the lanes in which rounding does no harm. */
INLINE ivec find_cavities(const lane_context* context, const lane_channel* channel,
                          const observation* seen, const lane_beliefs* gaussians,
                          lane_beliefs* cavities)
{
    const int n = shape_of(context).layers;
    const hermitian* gram = &channel->factors;
    hermitian in_registers[IS_UNROLLED];
    hermitian* restrict factors = IS_UNROLLED ? in_registers : context->scratch->matrices;
    vec regularisers[MAX_LAYERS];
    vec variances[MAX_LAYERS];
    entry pulls[MAX_LAYERS];
    entry centres[MAX_LAYERS];
    FOR (k, 0, n) {
        regularisers[k] = vmax(vmin(gaussians->weights[k] * channel->noise_var,
                                    max_stream_regulariser * gram->diagonal[k]),
                               min_stream_regulariser * channel->column_energy);
        pulls[k] = scaled(gaussians->pulls[k], regularisers[k] / gaussians->weights[k]);
        FOR (p, 0, PARTS)
            centres[k].part[p] = seen->projection[k].part[p] + pulls[k].part[p];
    }
    factorise_with_regulariser(gram, regularisers, n, factors);
    solve(factors, n, centres, centres);
    invert_to(factors, n, variances, NULL);
    const vec inverse_noise = 1 / channel->noise_var;
    FOR (k, 0, n) {
        const vec precision = 1 / variances[k];
        cavities->weights[k] = vmax(precision - regularisers[k], splat(0)) * inverse_noise;
        FOR (p, 0, PARTS)
            cavities->pulls[k].part[p] =
                (precision * centres[k].part[p] - pulls[k].part[p]) * inverse_noise;
    }
    return is_positive_definite(factors, n) &
           (tolerance_of_inverse(channel, NULL, variances, n) < max_tolerance);
}

INLINE void forget_beliefs(const lane_context* context, cancellation_workspace* work)
{
    FOR (k, 0, shape_of(context).layers) {
        work->gaussians.weights[k] =
            splat(context->tables->tree_regularisers[OF_LAYER(k) * PARTS]);
        work->cavities.weights[k] = splat(0);
        work->gaussians.pulls[k] = work->cavities.pulls[k] = (entry){0};
    }
}

INLINE void detect_by_cancellation(const lane_context* context, const lane_channel* channel,
                                   lane_group group, constellation_steps steps,
                                   cancellation_workspace* restrict work)
{
    const detector_plan* plan = context->plan;
    const int n = shape_of(context).layers;
    /* Or the static analyser takes a NULL `priors` for a NULL scratch. */
    if (!context->scratch)
        __builtin_unreachable();
    const vec* priors = context->job->in.priors ? context->scratch->priors : NULL;
    const float share = context->job->out.llrs ? share_of_last_iteration(plan) : 1;
    observation seen;
    observe(context, channel, group, &seen);
    ivec usable = in_range_lanes(channel, &seen);
    if (priors)
        usable &= load_priors(context, group);
    /* Pass -1 is the one that holds_priors_back() speaks of. */
    const int first = priors && share < 1 ? -1 : 0;
    for (int iteration = first; iteration < plan->iterations; iteration++) {
        const vec* own = iteration >= 0 && holds_priors_back(plan, iteration) ? NULL : priors;
        if (iteration <= 0)
            forget_beliefs(context, work);
        if (iteration > 0 || own || HAS_LISTS) {
            steps.find_posteriors(context, &work->cavities, own, &work->posteriors);
            update_gaussians(context, &work->cavities, &work->posteriors,
                             iteration > 0 && plan->algorithm->propagates_expectations,
                             &work->gaussians);
        }
        usable &= find_cavities(context, channel, &seen, &work->gaussians, &work->cavities);
        if (iteration == first && share < 1)
            steps.demap(context, &work->cavities, priors, context->scratch->other_llrs);
    }
    interrupted_after(context->precise, plan->iterations * n * n);
    if (context->job->out.llrs) {
        steps.demap(context, &work->cavities, priors, context->scratch->llrs);
        for (int symbol = 0; share < 1 && symbol < symbol_count(context); symbol++)
            mix_symbol_llrs(context, symbol, splat(share));
        store_llrs(context, group, context->scratch->llrs);
    } else {
        steps.store_labels(context, group, &work->cavities);
    }
    report_finished(context, group, 0);
    settle_precisely(context, group, mask_bits(usable));
}
