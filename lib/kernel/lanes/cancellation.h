/* SPDX-License-Identifier: GPL-3.0-or-later */
/* `ep` and `mmse-pic`, as in precise/soft_cancellation.c. */
#pragma once

#include "lanes/observe.h"
#include "lanes/priors.h"
#include "precise/soft_cancellation.h"

typedef struct {
    vec weights[MAX_LAYERS];
    entry pulls[MAX_LAYERS];
} lane_beliefs;

typedef struct {
    vec means[MAX_SHAPE_DIMS], variances[MAX_SHAPE_DIMS];
} lane_moments;

/* A grid and point lists each have their own form of these two. `priors` may be NULL. */
INLINE void find_posteriors(const lane_context* context, const lane_beliefs* cavities,
                            const vec* priors, lane_moments* posteriors);
INLINE void store_decisions(const lane_context* context, lane_group group,
                            const lane_beliefs* cavities, const vec* priors);

INLINE void update_gaussians(const lane_context* context, const lane_beliefs* cavities,
                             const vec* priors, bool propagates, lane_beliefs* gaussians)
{
    LOCAL(context, lane_moments, posteriors, 1);
    find_posteriors(context, cavities, priors, posteriors);
    FOR (k, 0, shape_of(context).layers) {
        const vec* variances = posteriors->variances + k * PARTS;
        const vec weight =
            1 / vmax(variances[0] + variances[PARTS - 1], splat(2 * min_posterior_variance));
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
    LOCAL(context, hermitian, factors, 1);
    vec regularisers[MAX_LAYERS];
    vec variances[MAX_LAYERS];
    entry pulls[MAX_LAYERS];
    entry centres[MAX_LAYERS];
    FOR (k, 0, n) {
        regularisers[k] = vmin(gaussians->weights[k] * channel->noise_var,
                               max_stream_regulariser * gram->diagonal[k]);
        pulls[k] = scaled(gaussians->pulls[k], regularisers[k] / gaussians->weights[k]);
        FOR (p, 0, PARTS)
            centres[k].part[p] = seen->projection[k].part[p] + pulls[k].part[p];
    }
    factorise_with_regulariser(gram, regularisers, n, factors);
    solve(factors, n, centres, centres);
    const vec trace = invert_diagonal(factors, n, variances);
    const vec inverse_noise = 1 / channel->noise_var;
    FOR (k, 0, n) {
        const vec precision = 1 / variances[k];
        cavities->weights[k] = vmax(precision - regularisers[k], splat(0)) * inverse_noise;
        FOR (p, 0, PARTS)
            cavities->pulls[k].part[p] =
                (precision * centres[k].part[p] - pulls[k].part[p]) * inverse_noise;
    }
    return is_positive_definite(factors, n) &
           (rounding_bound / 2 * channel->strength * trace < max_tolerance);
}

static __attribute__((noinline)) void detect_by_cancellation(const lane_context* context,
                                                             const lane_channel* channel,
                                                             lane_group group)
{
    const detector_plan* plan = context->plan;
    const int n = shape_of(context).layers;
    observation seen;
    LOCAL(context, lane_beliefs, gaussians, 1);
    LOCAL(context, lane_beliefs, cavities, 1);
    LOCAL(context, vec, loaded, MAX_BITS);
    const vec* priors = context->job->in.priors ? loaded : NULL;
    observe(context, channel, group, &seen);
    ivec usable = in_range_lanes(channel, &seen);
    if (priors)
        usable &= load_priors(context, group, max_cancellation_prior, loaded);
    FOR (k, 0, n) {
        gaussians->weights[k] = splat(context->tables->tree_regularisers[OF_LAYER(k)]);
        cavities->weights[k] = splat(0);
        gaussians->pulls[k] = cavities->pulls[k] = (entry){0};
    }
    for (int iteration = 0; iteration < plan->iterations; iteration++) {
        if (iteration || priors || HAS_LISTS)
            update_gaussians(context, cavities, priors,
                             iteration && plan->algorithm->propagates_expectations, gaussians);
        usable &= find_cavities(context, channel, &seen, gaussians, cavities);
    }
    interrupted_after(context->precise, plan->iterations * n * n);
    store_decisions(context, group, cavities, priors);
    report_finished(context, group, 0);
    settle_precisely(context, group, mask_bits(usable));
}
