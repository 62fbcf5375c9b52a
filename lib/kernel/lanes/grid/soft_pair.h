/* SPDX-License-Identifier: GPL-3.0-or-later */
/* LLRs for `ml` and `zsd` on two complex layers: pair_lists.h lists each layer in turn. That
 * takes the Gram matrix alone, so the channel's tree is made only when it is needed. */
#pragma once

#include "lanes/grid/pair_lists.h"
#include "lanes/grid/soft_searches.h"
#include "lanes/grid/tree.h"

#if IS_PAIR

/* It follows the channel in memory. */
typedef struct {
    hermitian gram;
    bool has_tree;
} pair_channel;

INLINE pair_channel* pair_of(const lane_context* context, const lane_channel* channel)
{
    return (pair_channel*)((char*)channel + channel_bytes(shape_of(context)));
}

INLINE bool lists_pair(const lane_context* context)
{
    const constellation* grid = &context->plan->scheme->grid;
    return context->plan->algorithm->lanes == LANES_SEARCH && context->job->out.llrs &&
           (grid->is_gray || grid->bits <= MAX_DEMAPPED_BITS) &&
           context->plan->max_nodes >= 2 << grid->bits;
}

static __attribute__((noinline)) void make_pair_tree(const lane_context* context,
                                                     lane_channel* restrict channel)
{
    pair_channel* pair = pair_of(context, channel);
    make_tree(context, &pair->gram, channel);
    pair->has_tree = true;
}

INLINE void need_pair_tree(const lane_context* context, const lane_channel* channel)
{
    if (!pair_of(context, channel)->has_tree)
        make_pair_tree(context, (lane_channel*)channel);
}

/* The levels that some lane needs: those of a point whose cost in the tree can be below
 * `bound`. */
INLINE pair_window near_levels(entry estimate, vec variance, vec top, vec bound)
{
    const vec radius = vsqrt(bound * variance) - 0.49F;
    pair_window window;
    FOR (p, 0, 2) {
        const vec centre = estimate.part[p] + 0.5F * top;
        const vec low = vround(vclamp(centre - radius, splat(0), top));
        const vec high = vround(vclamp(centre + radius, splat(0), top));
        window.count[p] = (int)largest_lane(vmax(high - low, splat(0))) + 1;
        window.count[p] += window.count[p] & p;
        window.first[p] = vmin(low, top - (real)(window.count[p] - 1));
    }
    return window;
}

/* Fills the scratch's `llrs`. `shift` takes a list's cost to the tree's. Returns the least. */
INLINE vec list_large_pair(const lane_context* context, const lane_channel* channel,
                           const observation* seen, const lane_target* target, vec shift)
{
    const constellation* grid = &context->plan->scheme->grid;
    const vec reach = context->tables->llr_clip * channel->noise_var;
    entry centres[2];
    vec variances[2];
    babai_point babai;
    find_babai_point(context, channel, target->centres, &babai);
    solve(&channel->factors, 2, seen->projection, centres);
    invert_diagonal(&channel->factors, 2, variances);
    vec cost = babai.cost;
    FOR (listed, 0, 2) {
        const pair_listing listing =
            start_listing(&pair_of(context, channel)->gram, seen->projection, listed,
                          grid->axes[0].bits, 1 / channel->noise_var);
        const pair_window window =
            near_levels(centres[listed], variances[listed], 2 * listing.edge,
                        with_rounding_error(target, cost + reach));
        vec* llrs = context->scratch->llrs + listed * grid->bits;
        cost = shift + (grid->is_gray
                            ? demap_pair_window(&listing, &window, grid->axes[0].bits, llrs)
                            : demap_any_pair(context, &listing, llrs));
    }
    return cost;
}

/* Any case. If the scratch has the lists' LLRs already, `listed_cost` is their least cost. */
static __attribute__((noinline)) void finish_pair(const lane_context* context,
                                                  const lane_channel* channel,
                                                  const observation* seen,
                                                  const vec* listed_cost, llr_searches* search)
{
    const int bits = context->plan->scheme->grid.bits;
    lane_target target;
    need_pair_tree(context, channel);
    aim_search(context, channel, seen, &target);
    const vec shift = seen->energy - target.unfitted + channel->corner;
    const vec cost = listed_cost ? *listed_cost + shift
                                 : list_large_pair(context, channel, seen, &target, shift);
    const vec error = target.margin / target.noise_var;
    unsigned settled =
        seen->usable & mask_bits(channel->usable & clip_llrs(context, error, splat(0), 2 * bits,
                                                             context->scratch->llrs));
    unsigned waiting = 0;
    store_llrs(context, seen->group, context->scratch->llrs);
    report_finished(context, seen->group, 2 << bits);
    if (has_zero_spheres(context)) {
        lane_spheres spheres;
        const unsigned ml = settled;
        settled = llrs_stand(context, &channel->tree, &target, cost, ml, &spheres);
        /* The lists know no box, but the tree search does. */
        waiting = context->plan->scheme->grid.is_gray ? ml & ~settled : 0;
        report_unexplained(context, seen->group, &target, cost, settled);
    }
    settle_precisely(context, seen->group, settled | waiting);
    if (waiting)
        search_llrs_later(context, search, channel, seen, &target, waiting);
}

/* Gray labels with a constant `bits` on an axis. Mostly no lane is in any doubt. */
INLINE void list_small_pair(const lane_context* context, const lane_channel* channel,
                            const observation* seen, int bits, llr_searches* search)
{
    const vec inverse_noise = 1 / channel->noise_var;
    vec llrs[4 * 3];
    vec cost;
    FOR (listed, 0, 2) {
        const pair_listing listing = start_listing(
            &pair_of(context, channel)->gram, seen->projection, listed, bits, inverse_noise);
        cost = demap_small_pair(&listing, bits, llrs + 2 * listed * bits);
    }
    unsigned plain = seen->usable & mask_bits(seen->margin * inverse_noise < max_llr_error);
    if (has_zero_spheres(context))
        plain &= llrs_plainly_stand(context, channel, seen, cost);
    if (plain != lanes_in_use(seen->group)) {
        FOR (bit, 0, 4 * bits)
            context->scratch->llrs[bit] = llrs[bit];
        finish_pair(context, channel, seen, &cost, search);
        return;
    }
    const vec clip = splat(context->tables->llr_clip);
    FOR (bit, 0, 4 * bits)
        llrs[bit] = vclamp(llrs[bit], -clip, clip);
    store_counted_llrs(context, seen->group, 4 * bits, llrs);
    report_finished(context, seen->group, 2 << 2 * bits);
}

static __attribute__((noinline)) void
llrs_by_pair_lists(const lane_context* context, const lane_batch* batch, llr_searches* search)
{
    const constellation* grid = &context->plan->scheme->grid;
    const int bits = grid->is_gray ? grid->axes[0].bits : 0;
    observation seen[BATCH_GROUPS];
    for (int i = 0; i < batch->count; i++)
        observe_inline(context, batch->channels[i], batch->groups[i], &seen[i]);
    for (int i = 0; i < batch->count; i++) {
        if (bits == 1)
            list_small_pair(context, batch->channels[i], &seen[i], 1, search);
        else if (bits == 2)
            list_small_pair(context, batch->channels[i], &seen[i], 2, search);
        else if (bits == 3)
            list_small_pair(context, batch->channels[i], &seen[i], 3, search);
        else
            finish_pair(context, batch->channels[i], &seen[i], NULL, search);
    }
}
#endif
