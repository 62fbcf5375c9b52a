/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Log-MAP LLRs. A set of leaves or points has the soft cost
 *
 *     -unit ln (the sum of exp(-cost / unit)),
 *
 * where `unit` is the noise variance for distances, and 1 for nats. Each sum is taken relative
 * to its own least cost, so no LLR is too large for it. */
#pragma once

#include "lanes/stages/max_log.h"
#include "precise/lord.h"

INLINE bool gives_log_map(const lane_context* context)
{
    return __builtin_expect(context->plan->is_log_map, 0) && context->job->out.llrs;
}

/* The nats by which the soft cost lies below the least, of `count` costs that are `stride`
 * apart. */
INLINE vec gain_of_sum(const vec* costs, int count, int stride, vec least, vec inverse_unit)
{
    vec sum = {0};
    for (int i = 0; i < count; i++)
        sum += exp_of_negative((costs[i * stride] - least) * inverse_unit);
    return vlog(sum);
}

/* The soft costs with a bit at 0 and at 1. Infinity if no label has it so. */
typedef struct {
    vec with[2];
} bit_sums;

/* For each bit, from the highest. With no `labels`, a cost's index is its label. */
static __attribute__((noinline)) void sum_by_bit(const vec* costs, const ivec* labels,
                                                 int count, int bits, vec unit, bit_sums* sums)
{
    const vec inverse = 1 / unit;
    for (int bit = 0; bit < bits; bit++) {
        const ivec mask = splat_int(1 << (bits - 1 - bit));
        vec least[2] = {splat(INFINITY), splat(INFINITY)};
        vec totals[2] = {0};
        for (int i = 0; i < count; i++) {
            const ivec label = labels ? labels[i] : splat_int(i);
            least[0] = min_where_bit(costs[i], least[0], ~label, mask);
            least[1] = min_where_bit(costs[i], least[1], label, mask);
        }
        for (int i = 0; i < count; i++) {
            const ivec label = labels ? labels[i] : splat_int(i);
            const vec own_least = choose((label & mask) == 0, least[0], least[1]);
            const vec chance = exp_of_negative((costs[i] - own_least) * inverse);
            const vec of_one = keep_where_bit(chance, label, mask);
            totals[0] += chance - of_one;
            totals[1] += of_one;
        }
        for (int value = 0; value < 2; value++)
            sums[bit].with[value] = least[value] - unit * vlog(totals[value]);
    }
}

/* From the costs of a symbol's points or an axis's levels, in nats. The LLRs are not clipped.
 */
INLINE void demap_by_sums(const vec* costs, const ivec* labels, int count, int bits, vec* llrs)
{
    bit_sums sums[MAX_LIST_BITS];
    sum_by_bit(costs, labels, count, bits, splat(1), sums);
    for (int bit = 0; bit < bits; bit++)
        llrs[bit] = sums[bit].with[0] - sums[bit].with[1];
}

INLINE bool demaps_by_sums(const lane_context* context)
{
    return gives_log_map(context) && context->plan->demaps_by_sums;
}

/* By the plan's method, from each label's cost, which it uses up. Returns the least. */
INLINE vec demap_labels(const lane_context* context, vec* costs, int bits, vec* llrs)
{
    vec max_log[MAX_LIST_BITS];
    if (demaps_by_sums(context))
        demap_by_sums(costs, NULL, 1 << bits, bits, llrs);
    return demap(costs, bits, splat(1), demaps_by_sums(context) ? max_log : llrs);
}

/* What the second cheapest level adds to a slice, over ln 2; see gain_of_runner_up(). */
INLINE vec runner_up_share(vec gap_over_reach)
{
    const vec share = vmax(1 - gap_over_reach, splat(0));
    return share * share;
}

/* How far `vertex` is from the nearest boundary between the levels 0 to `top`. Twice that,
 * times the curvature, is the gap between the two cheapest levels. */
INLINE vec distance_to_boundary(vec vertex, vec top)
{
    const vec lowered = vertex - 0.5F;
    return vabs(lowered - vround(clamp_from_zero(lowered, top - 1)));
}

/* `lord` can do with rough sums, all relative to one cost, if they reach beyond the clip. Their
 * small bias would hand a little of each prior back, though. */
INLINE bool sums_roughly(const lane_context* context)
{
    return !context->plan->algorithm->sums_exactly && !context->job->in.priors &&
           context->plan->llr_clip < 80;
}

/* As sum_by_bit(), from each label's exp(-(cost - reference) / unit). */
INLINE void sum_chances_by_bit(const vec* chances, const ivec* labels, int count, int bits,
                               vec reference, vec unit, bit_sums* sums)
{
    for (int bit = 0; bit < bits; bit++) {
        const ivec mask = splat_int(1 << (bits - 1 - bit));
        vec totals[2] = {0};
        for (int i = 0; i < count; i++) {
            const vec of_one = keep_where_bit(chances[i], labels[i], mask);
            totals[0] += chances[i] - of_one;
            totals[1] += of_one;
        }
        for (int value = 0; value < 2; value++)
            sums[bit].with[value] = reference - unit * rough_log(totals[value]);
    }
}

/* Raises a root's sums by the part of their gain that the other roots' leaves are credited
 * with. The two can then be compared. */
INLINE void credit_shared_leaves(vec least_cost, vec unit, vec inverse_unit, int bits,
                                 bit_sums* sums)
{
    const vec* with = sums[0].with;
    const vec total = vmin(with[0], with[1]) -
                      unit * rough_log(1 + rough_exp(vabs(with[0] - with[1]), -inverse_unit));
    for (int bit = 0; bit < bits; bit++)
        for (int value = 0; value < 2; value++)
            sums[bit].with[value] += shared_gain_share * (least_cost - total);
}
