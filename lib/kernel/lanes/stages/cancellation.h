/* SPDX-License-Identifier: GPL-3.0-or-later */
/* `ep` and `mmse-pic`, as in precise/soft_cancellation.h. A belief is -ln P(x) = weight x^2 -
 * 2 pull x. With G = (gram + noise_var gaussians' weights)^-1, an iteration takes
 *
 *     centre    = G (projection + noise_var gaussians' pulls)
 *     cavity    = (1 / G_kk, centre_k / G_kk) / noise_var - the stream's Gaussian
 *     posterior = cavity * constellation * priors, whose moments give the next Gaussian. */
#pragma once

#include "lanes/simd/widely_linear.h"
#include "lanes/stages/list_trust.h"
#include "lanes/stages/observe.h"
#include "lanes/stages/priors.h"
#include "precise/soft_cancellation.h"

typedef struct {
    vec weights[MAX_SHAPE_DIMS];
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

/* Whether a complex layer's I and Q can have a variance each. */
#define CAN_SPLIT_AXES (PARTS == 2 && !HAS_LISTS)

typedef struct {
    lane_beliefs gaussians, cavities;
    lane_moments posteriors;
#if CAN_SPLIT_AXES
    block_triangle triangle;
#endif
} cancellation_workspace;

INLINE void update_gaussians(const lane_context* context, const lane_beliefs* cavities,
                             const lane_moments* posteriors, bool propagates, bool is_split,
                             lane_beliefs* gaussians)
{
    FOR (dim, 0, shape_of(context).dims) {
        const vec* variances = posteriors->variances;
        const vec cavity = cavities->weights[dim];
        const vec most = vmax(propagates ? ep_narrowing_reach * cavity : splat(0),
                              splat(0.5F / min_posterior_variance(context->plan)));
        const vec variance = variances[dim] + variances[is_split ? dim : dim ^ (PARTS - 1)];
        const vec weight = vmin(1 / vmax(variance, splat(FLT_MIN)), most);
        const vec pull = weight * posteriors->means[dim];
        const vec share = choose(weight > ep_min_narrowing * cavity,
                                 splat((real)context->plan->damping), splat(0));
        vec* old = &gaussians->weights[dim];
        *old = propagates ? *old + share * (weight - cavity - *old) : weight;
        old = &DIM(gaussians->pulls, dim);
        *old = propagates ? *old + share * (pull - DIM(cavities->pulls, dim) - *old) : pull;
    }
}

/* Returns the lanes in which rounding does no harm. If `is_split`, I and Q have a regulariser
 * and a variance each; otherwise those go by layer. */
INLINE ivec find_cavities(const lane_context* context, const lane_channel* channel,
                          const observation* seen, bool is_split,
                          cancellation_workspace* restrict work)
{
    const int n = shape_of(context).layers;
    const int step = PARTS > 1 && !is_split ? 2 : 1;
    const hermitian* gram = &channel->factors;
    const lane_beliefs* gaussians = &work->gaussians;
    vec regularisers[MAX_SHAPE_DIMS];
    vec variances[MAX_SHAPE_DIMS];
    entry pulls[MAX_LAYERS], right[MAX_LAYERS], centres[MAX_LAYERS];
    FOR (i, 0, n * PARTS / step) {
        const vec weight = gaussians->weights[i * step];
        regularisers[i] = vmax(vmin(weight * channel->noise_var,
                                    max_stream_regulariser * gram->diagonal[i * step / PARTS]),
                               min_stream_regulariser * channel->column_energy);
        FOR (dim, i * step, (i + 1) * step) {
            DIM(pulls, dim) = DIM(gaussians->pulls, dim) * (regularisers[i] / weight);
            DIM(right, dim) = DIM(seen->projection, dim) + DIM(pulls, dim);
        }
    }
    ivec positive = {0};
    if (!is_split) {
        hermitian in_registers[IS_UNROLLED];
        hermitian* restrict factors = IS_UNROLLED ? in_registers : context->scratch->matrices;
        factorise_with_regulariser(gram, regularisers, n, factors);
        solve(factors, n, right, centres);
        invert_to(factors, n, variances, NULL);
        positive = is_positive_definite(factors, n);
    }
#if CAN_SPLIT_AXES
    if (is_split)
        positive =
            solve_widely(gram, regularisers, n, right, &work->triangle, centres, variances);
#endif
    const vec inverse_noise = 1 / channel->noise_var;
    FOR (i, 0, n * PARTS / step) {
        const vec precision = 1 / variances[i];
        FOR (dim, i * step, (i + 1) * step) {
            work->cavities.weights[dim] =
                vmax(precision - regularisers[i], splat(0)) * inverse_noise;
            DIM(work->cavities.pulls, dim) =
                (precision * DIM(centres, dim) - DIM(pulls, dim)) * inverse_noise;
        }
    }
    FOR (k, 0, is_split ? n : 0)
        variances[k] = vmax(variances[k * PARTS], variances[k * PARTS + PARTS - 1]);
    return positive & (tolerance_of_inverse(channel, NULL, variances, n) < max_tolerance);
}

INLINE void forget_beliefs(const lane_context* context, cancellation_workspace* work)
{
    FOR (dim, 0, shape_of(context).dims) {
        work->gaussians.weights[dim] =
            splat(context->tables->tree_regularisers[OF_LAYER(dim / PARTS) * PARTS]);
        work->cavities.weights[dim] = splat(0);
        DIM(work->gaussians.pulls, dim) = DIM(work->cavities.pulls, dim) = splat(0);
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
    const real share = context->job->out.llrs ? share_of_last_iteration(plan) : 1;
    observation seen;
    observe(context, channel, group, &seen);
    ivec usable = in_range_lanes(channel, &seen);
    if (priors)
        usable &= load_priors(context, group);
    /* Pass -1 is the one that holds_priors_back() speaks of. */
    const int first = priors && share < 1 ? -1 : 0;
    for (int iteration = first; iteration < plan->iterations; iteration++) {
        const vec* known = iteration >= 0 && holds_priors_back(plan, iteration) ? NULL : priors;
        if (iteration <= 0)
            forget_beliefs(context, work);
        const bool is_informed = iteration > 0 || known || HAS_LISTS;
        const bool propagates = iteration > 0 && plan->algorithm->propagates_expectations;
        if (is_informed)
            steps.find_posteriors(context, &work->cavities, known, &work->posteriors);
        /* Before anything is known, I and Q have the same variance anyway. */
        if (CAN_SPLIT_AXES && is_informed && splits_axes(plan, priors)) {
            update_gaussians(context, &work->cavities, &work->posteriors, propagates, true,
                             &work->gaussians);
            usable &= find_cavities(context, channel, &seen, true, work);
        } else {
            if (is_informed)
                update_gaussians(context, &work->cavities, &work->posteriors, propagates, false,
                                 &work->gaussians);
            usable &= find_cavities(context, channel, &seen, false, work);
        }
        if (!mask_bits(usable))
            break;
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
