/* SPDX-License-Identifier: GPL-3.0-or-later */
/* LLRs for `ml` and `zsd`:
 *
 *     LLR = (least |y - H s|^2 with the bit 0 - least with the bit 1) / noise_var, clipped.
 *
 * The lanes settle the codewords whose LLRs all reach the clip, and
 * search the others. Without Gray labels, they hand those trees to the plain soft search. */
#pragma once

#include "lanes/grid/soft_searches.h"
#include "precise/single_tree_search.h"

static void extract_tree(const lane_context* context, const lane_channel* channel,
                         const entry* centres, unsigned lane, search_tree* out)
{
    const lane_tree* tree = &channel->tree;
    out->depth = shape_of(context).dims;
    out->cost_offset = 0;
    out->noise_var = channel->noise_var[lane];
    for (int dim = 0; dim < out->depth; dim++) {
        const int k = dim / PARTS;
        const int given = given_dim(tree, dim, lane);
        const real edge = context->tables->edges[given];
        out->layers[dim] = (tree_layer){.dim = given,
                                        .top = (int)(2 * edge),
                                        .high = (int)(2 * edge),
                                        .weight = tree->steps.diagonal[k][lane],
                                        .regulariser = tree->regulariser[OF_LAYER(k)][lane],
                                        .unbias = tree->unbias[k][lane],
                                        .centre = (double)DIM(centres, dim)[lane] + edge};
        for (int earlier = 0; earlier < dim; earlier++)
            out->feedback[below(dim, earlier)] = real_feedback(tree, dim, earlier)[lane];
    }
}

INLINE void store_clipped_llrs(const lane_context* context, lane_group group, const vec* levels,
                               vec clip)
{
    const int bits = context->plan->scheme->grid.bits;
    vec* llrs = context->scratch->llrs;
    for (int symbol = 0; symbol < symbol_count(context); symbol++) {
        const ivec labels = labels_in_lanes(context, levels, symbol, true);
        for (int bit = 0; bit < bits; bit++)
            llrs[symbol * bits + bit] =
                times_sign(-clip, (vec)((uvec)labels << (LANE_BITS - bits + bit)));
    }
    store_llrs(context, group, llrs);
}

/* Returns false at the node budget. */
static __attribute__((noinline)) bool search_lane_llrs(const lane_context* context,
                                                       const lane_channel* channel,
                                                       const lane_target* target, size_t index,
                                                       unsigned lane, babai_point* best)
{
    precise_state* current = context->precise;
    search_tree tree;
    bit_costs costs;
    int start[MAX_SHAPE_DIMS];
    extract_tree(context, channel, target->centres, lane, &tree);
    for (int dim = 0; dim < tree.depth; dim++)
        start[dim] = (int)level_index(context, best->levels, dim)[lane];
    current->priors = NULL;
    current->nodes = 0;
    current->max_nodes = context->plan->max_nodes;
    current->status = MIMODET_FINISHED;
    best->cost[lane] = (real)single_tree_search(current, &tree, start, &costs);
    bit_costs_to_llrs(&costs, 1, context->plan->llr_clip, job_llrs(context->job, index));
    job_report(context->job, index, current->nodes, MIMODET_FINISHED);
    return current->status == MIMODET_FINISHED;
}

/* Returns the lanes that it settled, and the cost of their best leaves. Those that it leaves
 * for the search are `waiting`. */
INLINE unsigned tree_llrs(const lane_context* context, const lane_channel* channel,
                          const observation* seen, const lane_target* target, vec* cost,
                          unsigned* waiting)
{
    const lane_shape shape = shape_of(context);
    babai_point babai;
    find_babai_point(context, channel, target->centres, &babai);
    to_given_order(&channel->order, shape.layers, PARTS, babai.levels);
    const vec reach = babai.cost + context->tables->llr_clip * channel->noise_var;
    const vec bound = with_rounding_error(target, reach);
    /* Silence that gets no search says nothing of any bit. */
    const ivec erased = context->plan->searches_silence ? splat_int(0) : seen->silent;
    unsigned settled = seen->usable & mask_bits((babai.cheapest_sibling >= bound) | erased);
    if (settled) {
        store_clipped_llrs(context, seen->group, babai.levels,
                           choose(erased, splat(0), splat(context->tables->llr_clip)));
        report_finished(context, seen->group, shape.dims);
        skip_silence(context, seen, settled);
    }
    *cost = babai.cost;
    if (can_search_llrs(&context->plan->scheme->grid)) {
        *waiting = seen->usable & ~settled;
        return settled;
    }
    const unsigned accurate =
        seen->usable & mask_bits(bound - reach < max_llr_error * channel->noise_var);
    FOR_EACH_LANE (lane, accurate & ~settled)
        if (search_lane_llrs(context, channel, target, seen->group.first + lane, lane, &babai))
            settled |= 1U << lane;
    *cost = babai.cost;
    return settled;
}

static void llrs_by_search(const lane_context* context, const lane_channel* channel,
                           lane_group group, llr_searches* search)
{
    unsigned waiting = 0;
    observation seen;
    lane_target target;
    vec cost;
    observe(context, channel, group, &seen);
    aim_search(context, channel, &seen, &target);
    unsigned settled = tree_llrs(context, channel, &seen, &target, &cost, &waiting);
    if (has_zero_spheres(context)) {
        lane_spheres spheres;
        const unsigned ml = settled;
        settled = llrs_stand(context, &channel->tree, &target, cost, ml, &spheres);
        if (can_search_llrs(&context->plan->scheme->grid))
            waiting |= ml & ~settled & ~mask_bits(seen.silent);
        report_unexplained(context, group, &target, cost, settled);
    }
    settle_precisely(context, group, settled | waiting);
    if (waiting)
        search_llrs_later(context, search, channel, &seen, &target, waiting);
}
