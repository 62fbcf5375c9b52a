/* SPDX-License-Identifier: GPL-3.0-or-later */
/* `zsd` in the lanes. They search as `ml` does, and then show that the result is zsd's too:
 * either the box holds it, or the noise cannot explain it, and so no point of the box either.
 * If neither is so, they search the box too.
 *
 * With G = (H'H + I / rho)^-1, a point whose MMSE metric is q lies within sqrt(G_kk q) of each
 * zero-sphere's centre. By the inequality of the means, that is inside whatever G_kk is, so
 * long as q <= 2 box_gain L noise_var. Few codewords therefore need G at all. */
#pragma once

#include "lanes/grid/branch.h"
#include "lanes/stages/residual.h"

INLINE bool has_zero_spheres(const lane_context* context)
{
    return plan_has_zero_spheres(context->plan);
}

/* 1 / rho for a layer in sorted order. */
INLINE vec box_regulariser(const lane_context* context, const lane_tree* tree, vec noise_var,
                           int k)
{
    const real* regularisers = context->tables->filter_regularisers;
    if (PARTS == 2 || !shape_of(context).two_axes)
        return noise_var * regularisers[0];
    return noise_var * choose((to_int(tree->source[k]) & 1) == 1, splat(regularisers[1]),
                              splat(regularisers[0]));
}

/* The whitened energy of y, and the `error` of a residual that is worked out from it. */
INLINE vec received_energy(const lane_context* context, const lane_channel* channel,
                           const observation* seen, vec* error)
{
    *error = seen->margin;
    if (!is_coloured(context, channel->whitener) && !context->plan->scheme->has_origin)
        return seen->energy;
    *error *= 8 / channel->shrinkage;
    return whitened_energy(context, channel, seen->group);
}

/* Relates a leaf's cost to its residual and its MMSE metric. Its residual is its cost, less
 * `corner`, plus the energy that is not `fitted`. */
INLINE void relate_costs(const lane_context* context, const lane_channel* channel,
                         const observation* seen, vec fitted, vec corner, lane_target* target)
{
    const detector_plan* plan = context->plan;
    const lane_tree* tree = &channel->tree;
    vec error;
    const vec unfitted = received_energy(context, channel, seen, &error) - fitted;
    ivec floored = splat_int(0);
    FOR (k, 0, OF_LAYER(shape_of(context).layers - 1) + 1)
        floored |= tree->regulariser[k] >
                   1.001F * box_regulariser(context, tree, target->noise_var, k);
    const vec limit = (real)plan->residual_limit * target->noise_var;
    target->signal = channel->signal;
    target->explained_cost = limit + error + corner - unfitted;
    target->residual_error = error;
    /* A regulariser above the MMSE one leaves more of y unfitted than the MMSE metric takes
     * off. */
    target->mmse_offset = choose(floored, unfitted + error, splat(0)) - corner;
    /* Where the noise is lost in rounding, a leaf with no near rival leaves all others
     * unexplained. */
    const ivec noiseless = limit < error;
    target->margin += choose(noiseless, limit, splat(0));
    target->mmse_offset = choose(noiseless, splat(-INFINITY), target->mmse_offset);
}

/* At most 2 box_gain L: a float's bits give its logarithm to within 0.06. */
INLINE vec safe_metric(const lane_context* context, vec signal, vec noise_var)
{
    const vec logarithm = rough_log_of_ratio(signal, noise_var) - 0.061F;
    return (real)(2 * context->plan->box_gain) * vmax(logarithm, splat(1));
}

/* Each lane's zero-spheres, in sorted order. Rounding leaves each radius between two bounds. */
typedef struct {
    ivec valid;
    vec tolerance;
    entry centres[MAX_LAYERS];
    vec inner[MAX_LAYERS], outer[MAX_LAYERS];
    vec deviations[MAX_LAYERS]; /* the roots of G_kk */
} lane_spheres;

/* LLRs widen each by the distance at which its layer alone costs the clip. */
static __attribute__((noinline)) void find_spheres(const lane_context* context,
                                                   const lane_tree* tree,
                                                   const lane_target* target,
                                                   lane_spheres* restrict spheres)
{
    const int n = shape_of(context).layers;
    hermitian in_registers[2 * IS_UNROLLED];
    hermitian* matrix = IS_UNROLLED ? in_registers : context->scratch->matrices;
    hermitian* factors = matrix + 1;
    vec shifts[MAX_LAYERS];
    entry pulls[MAX_LAYERS];
    entry moves[MAX_LAYERS];
    vec lowered = {0};
    vec largest = {0};
    FOR (k, 0, n) {
        shifts[k] = box_regulariser(context, tree, target->noise_var, k) -
                    tree->regulariser[OF_LAYER(k)];
        pulls[k] = scaled(target->centres[k], shifts[k]);
        lowered = vmax(-shifts[k], lowered);
        FOR (p, 0, PARTS)
            largest = vmax(vabs(target->centres[k].part[p]), largest);
    }
    invert(&tree->steps, n, matrix);
    factorise_with_regulariser(matrix, shifts, n, factors);
    solve(factors, n, pulls, moves);

    const vec magnified = 1 + lowered * invert_diagonal(factors, n, matrix->diagonal);
    const vec tolerance = 4 * vabs(target->tolerance) * magnified + 1e-5F;
    const vec reach = (real)context->plan->box_gain * target->noise_var *
                      vlog(vmax(target->signal / target->noise_var, splat(2.7182818F)));
    const vec widening = context->job->out.llrs
                             ? vsqrt(context->tables->llr_clip * target->noise_var)
                             : splat(0);
    const vec blur = vsqrt(tolerance * magnified * target->margin);
    spheres->valid = is_positive_definite(factors, n) & (tolerance < 0.1F);
    spheres->tolerance = tolerance;
    FOR (k, 0, n) {
        const vec regulariser = box_regulariser(context, tree, target->noise_var, k);
        const vec least = matrix->diagonal[k] * (1 - tolerance);
        const vec most = matrix->diagonal[k] * (1 + tolerance);
        const vec deviation = spheres->deviations[k] = vsqrt(least);
        const vec error = deviation * blur + tolerance * magnified * largest;
        spheres->inner[k] =
            0.5F + reach * least / (1 - regulariser * least) + deviation * widening - error;
        spheres->outer[k] = 0.5F + reach * most / vmax(1 - regulariser * most, splat(1e-20F)) +
                            deviation * widening * (1 + 2 * tolerance) + error;
        FOR (p, 0, PARTS)
            spheres->centres[k].part[p] = target->centres[k].part[p] - moves[k].part[p];
    }
}

/* The lanes whose box holds `levels`, which are in sorted order. */
INLINE unsigned box_holds_point(const lane_context* context, const lane_tree* tree,
                                const lane_spheres* spheres, const vec* levels)
{
    ivec inside = spheres->valid;
    FOR (dim, 0, shape_of(context).dims) {
        /* A level at the edge also answers for the centres beyond it. */
        const vec edge = tree->edge[OF_LAYER(dim / PARTS)];
        const vec centre = DIM(spheres->centres, dim);
        const vec nearest =
            choose(vabs(levels[dim]) == edge, vclamp(centre, -edge, edge), centre);
        inside &= vabs(levels[dim] - nearest) < spheres->inner[dim / PARTS];
    }
    return mask_bits(inside);
}

/* The lanes whose box holds every point up to that MMSE `metric`. */
INLINE unsigned box_holds_metric(const lane_context* context, const lane_tree* tree,
                                 const lane_spheres* spheres, vec metric)
{
    const vec reach = (1 + 2 * spheres->tolerance) * vsqrt(metric);
    ivec inside = spheres->valid;
    FOR (dim, 0, shape_of(context).dims) {
        const int k = dim / PARTS;
        inside &= vmin(spheres->deviations[k] * reach,
                       vabs(DIM(spheres->centres, dim)) + tree->edge[OF_LAYER(k)]) <
                  spheres->inner[k];
    }
    return mask_bits(inside);
}

/* The levels above centre + radius. A box keeps at least one. */
INLINE vec levels_beyond(vec centre, vec radius, vec edge)
{
    return -vfloor(vclamp(centre + radius - edge, -2 * edge, splat(0)));
}

/* Fills `cuts`, and returns those of `lanes` whose box rounding cannot have changed. */
static __attribute__((noinline)) unsigned
cut_to_box(const lane_context* context, const lane_tree* tree, const lane_target* target,
           const lane_spheres* spheres, unsigned lanes, lane_cuts* cuts)
{
    const int dims = shape_of(context).dims;
    /* Silence has a search of its own, and with no noise nothing is surely explained. */
    ivec sure = mask_of_bits(lanes) & spheres->valid & (target->tolerance > 0) &
                (target->mmse_offset > -INFINITY);
    for (int dim = 0; dim < dims; dim++) {
        const int k = dim / PARTS;
        const vec centre = DIM(spheres->centres, dim), edge = tree->edge[OF_LAYER(k)];
        cuts->low[dim] = levels_beyond(-centre, spheres->inner[k], edge);
        cuts->high[dim] = levels_beyond(centre, spheres->inner[k], edge);
        sure &= (cuts->low[dim] == levels_beyond(-centre, spheres->outer[k], edge)) &
                (cuts->high[dim] == levels_beyond(centre, spheres->outer[k], edge));
    }
    return mask_bits(sure);
}

/* The noise surely explains a leaf of this cost in these lanes, and surely not in the next. */
INLINE unsigned explained_lanes(const lane_target* target, vec cost)
{
    return mask_bits(cost + target->tolerance * cost <
                     target->explained_cost - 2 * target->residual_error);
}

INLINE unsigned unexplained_lanes(const lane_target* target, vec cost)
{
    return mask_bits(cost - target->tolerance * cost > target->explained_cost);
}

/* Returns those of `lanes` whose ML point, with `levels` in sorted order, is surely zsd's.
 * If it leaves any out, it has filled `spheres`. */
INLINE unsigned labels_stand(const lane_context* context, const lane_tree* tree,
                             const lane_target* target, const vec* levels, vec cost,
                             unsigned lanes, lane_spheres* spheres)
{
    vec size = {0};
    FOR (dim, 0, shape_of(context).dims)
        size += levels[dim] * levels[dim];
    const vec allowed = safe_metric(context, target->signal, target->noise_var) -
                        context->tables->largest_box_regulariser * size;
    const unsigned unsure = lanes & ~unexplained_lanes(target, cost) &
                            ~mask_bits(with_rounding_error(target, cost) + target->mmse_offset <
                                       allowed * target->noise_var);
    if (!unsure || !plan_has_box(context->plan))
        return lanes;
    find_spheres(context, tree, target, spheres);
    return lanes & (~unsure | box_holds_point(context, tree, spheres, levels));
}

/* The same for ML's LLRs, whose counter-hypotheses cost up to the clip more than `cost`. */
INLINE unsigned llrs_stand(const lane_context* context, const lane_tree* tree,
                           const lane_target* target, vec cost, unsigned lanes,
                           lane_spheres* spheres)
{
    const real clip = context->tables->llr_clip;
    const vec metric = with_rounding_error(target, cost + clip * target->noise_var) +
                       target->mmse_offset +
                       context->tables->corner_regulariser * target->noise_var;
    const vec safe = safe_metric(context, target->signal, target->noise_var);
    const vec allowed = safe + clip + 2 * vsqrt(safe * clip);
    const unsigned unsure = lanes & ~unexplained_lanes(target, cost) &
                            ~mask_bits(metric < allowed * target->noise_var);
    if (!unsure || !plan_has_box(context->plan))
        return lanes;
    find_spheres(context, tree, target, spheres);
    return lanes & (~unsure | box_holds_metric(context, tree, spheres, metric));
}

/* A rougher test that needs no tree: the lanes whose LLRs stand, and which the noise explains.
 * `cost` is the least |y - H s|^2 - |y|^2. */
INLINE unsigned llrs_plainly_stand(const lane_context* context, const lane_channel* channel,
                                   const observation* seen, vec cost)
{
    vec error;
    const vec residual = received_energy(context, channel, seen, &error) + cost;
    const vec safe = safe_metric(context, channel->signal, channel->noise_var);
    const vec allowed = safe + 2 * 0.94F * root_above(safe * context->tables->llr_clip) -
                        context->tables->corner_regulariser;
    return mask_bits(residual + 2 * error <
                     channel->noise_var *
                         vmin(allowed, splat((real)context->plan->residual_limit)));
}

/* For `ml` and `zsd`. */
INLINE void aim_search(const lane_context* context, const lane_channel* channel,
                       const observation* seen, lane_target* target)
{
    const vec fitted = centre_tree(context, channel, seen, target);
    target->unfitted = seen->energy - fitted;
    if (has_zero_spheres(context))
        relate_costs(context, channel, seen, fitted, channel->corner, target);
}

INLINE void report_unexplained(const lane_context* context, lane_group group,
                               const lane_target* target, vec cost, unsigned lanes)
{
    if (context->job->out.unexplained)
        FOR_EACH_LANE (lane, lanes & unexplained_lanes(target, cost))
            job_report_unexplained(context->job, group.first + lane, true);
}
