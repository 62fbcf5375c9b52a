/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Depth-first searches side by side, with Schnorr-Euchner enumeration.
 *
 * Each step is a dive. Every lane keeps its branch down to its own turning point, takes the
 * next level there, and then the best level of each later layer. All lanes thus pass all layers
 * together, with no jump that depends on the data. A lane that ends takes the next codeword. */
#pragma once

#include "lanes/stages/babai.h"

static const real turn_to_start = -1, turn_when_ended = MAX_DIMS;

/* The last layer is only sliced, so it keeps no state. */
typedef struct {
    vec turn; /* the dimension at which the next dive leaves the branch, or one of the above */
    vec levels[MAX_SHAPE_DIMS];
    vec lowest[MAX_SHAPE_DIMS], highest[MAX_SHAPE_DIMS]; /* of the levels tried */
    vec next_level[MAX_SHAPE_DIMS], next_cost[MAX_SHAPE_DIMS];
    ivec nodes;
} lane_branch;

/* The levels that a box takes off each end of each dimension. Zeros leave the whole grid. */
typedef struct {
    vec low[MAX_SHAPE_DIMS], high[MAX_SHAPE_DIMS];
} lane_cuts;

/* The lowest and the highest level that a dimension may take. */
typedef struct {
    vec floor, ceiling;
} level_range;

/* `cuts` may be NULL. */
INLINE level_range range_of(const lane_cuts* cuts, int dim, vec edge)
{
    return cuts ? (level_range){cuts->low[dim] - edge, edge - cuts->high[dim]}
                : (level_range){-edge, edge};
}

/* Takes the level of this dive. Returns how much more the nearest untried one costs, or NaN. */
INLINE vec step_to_level(lane_branch* branch, const lane_tree* tree, int dim, level_range range,
                         vec centre, vec vertex)
{
    const ivec fresh = branch->turn < (real)dim;
    const vec kept =
        choose(branch->turn == (real)dim, branch->next_level[dim], branch->levels[dim]);
    const vec level = branch->levels[dim] =
        choose(fresh, nearest_within(vertex, range.floor, range.ceiling), kept);
    const vec low = branch->lowest[dim] = vmin(void_where(fresh, branch->lowest[dim]), level);
    const vec high = branch->highest[dim] =
        vmax(void_where(fresh, branch->highest[dim]), level);
    const ivec can_fall = low > range.floor;
    const ivec can_rise = high < range.ceiling;
    const ivec rises = can_rise & (~can_fall | (low + high < 2 * vertex));
    const vec next = branch->next_level[dim] = choose(rises, high + 1, low - 1);
    const vec weight = tree->steps.diagonal[dim / PARTS];
    const vec curvature = weight - tree->regulariser[OF_LAYER(dim / PARTS)];
    return void_where(~(can_fall | can_rise), (next - level) * (curvature * (next + level) -
                                                                (weight + weight) * centre));
}

/* Dives to the last layer, and gives its centre. Returns the cost so far, which is infinite for
 * a lane that has ended. Nodes count if they cost less than `bound`. Layer 0 takes no level
 * below `root_floor`. */
INLINE vec dive(lane_branch* branch, const lane_tree* tree, const entry* centres, int n,
                vec root_floor, const lane_cuts* cuts, vec bound, entry* last_centre)
{
    entry residuals[MAX_LAYERS];
    vec cost = choose(branch->turn == turn_when_ended, splat(INFINITY), splat(0));
    /* The dimensions that it keeps are below the bound too, but are no new nodes. */
    ivec nodes = branch->nodes - (to_int(vmax(branch->turn, splat(0))) & (cost == 0));
    FOR (k, 0, n - 1) {
        const entry centre = centre_of_layer(tree, k, centres[k], residuals);
        vec extra[PARTS];
        FOR (p, 0, PARTS) {
            const int dim = k * PARTS + p;
            level_range range = range_of(cuts, dim, tree->edge[OF_LAYER(k)]);
            if (k == 0)
                range.floor = cuts ? vmax(root_floor, range.floor) : root_floor;
            extra[p] = step_to_level(branch, tree, dim, range, centre.part[p],
                                     centre.part[p] * tree->unbias[k]);
            residuals[k].part[p] = branch->levels[dim] - centre.part[p];
            cost += cost_in_layer(tree, k, centre.part[p], branch->levels[dim]);
            nodes -= cost < bound;
        }
        /* The two parts of a symbol do not affect each other, so a sibling of the first also
         * pays what the best level of the second costs. */
        FOR (p, 0, PARTS) {
            const int dim = k * PARTS + p;
            branch->next_cost[dim] =
                p + 1 < PARTS
                    ? choose(branch->turn <= (real)dim, cost + extra[p], branch->next_cost[dim])
                    : cost + extra[p];
        }
    }
    branch->nodes = nodes;
    *last_centre = centre_of_layer(tree, n - 1, centres[n - 1], residuals);
    return cost;
}

/* Counts the dimensions down to the deepest whose next level is `open`. */
INLINE vec deepest_open(vec depth, int dim, ivec open)
{
    return LANES == 16 ? choose(open, splat((real)dim + 1), depth)
                       : vmax((vec)(open & (ivec)splat((real)dim + 1)), depth);
}

INLINE void turn_at(lane_branch* branch, vec depth)
{
    const ivec ended = (branch->turn == turn_when_ended) | (depth == 0);
    branch->turn = choose(ended, splat(turn_when_ended), depth - 1);
}

INLINE unsigned ended_lanes(const lane_branch* branch)
{
    return mask_bits(branch->turn == turn_when_ended);
}

/* Keeps the other lanes from counting or changing anything. */
INLINE void keep_only(lane_branch* branch, unsigned busy)
{
    branch->turn = choose(mask_of_bits(busy), branch->turn, splat(turn_when_ended));
    branch->nodes &= mask_of_bits(busy);
}
