/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The max-log LLRs of one of two complex layers, with no tree. Given its point a, the other
 * layer's best point s is a slice. With the Gram matrix G and the projection z,
 *
 *     |y - H x|^2 - |y|^2 = G_aa |a|^2 - 2 Re(a' z_a) + G_ss (|s|^2 - 2 Re(s' vertex)),
 *     vertex = (z_s - G_sa a) / G_ss.
 *
 * So a list of every a has all the costs that its bits need. They count in the `unit` G_ss. */
#pragma once

#include "lanes/grid/bit_metrics.h"
#include "lanes/grid/demap.h"

#if IS_PAIR

typedef struct {
    vec unit, to_llr;
    vec quadratic, linear[2]; /* what a level of each listed axis costs */
    vec constant;             /* which the lists leave out */
    cvec vertex, step;        /* for a = 0, and for each unit of a */
    vec edge;                 /* the highest level */
} pair_listing;

/* The listed levels of each axis, counted from 0. */
typedef struct {
    vec first[2];
    int count[2];
} pair_window;

/* `bits` are those of an axis. Up to this many, a slice's cost has a closed form. */
enum { MAX_CLOSED_FORM_BITS = 2 };

INLINE pair_listing start_listing(const hermitian* gram, const entry* projection, int listed,
                                  int bits, vec inverse_noise)
{
    const real edge = 0.5F * (real)((1 << bits) - 1);
    /* Columns are scaled to about 1, so this floor for an unused stream is lost in rounding. */
    const vec unit = vmax(gram->diagonal[!listed], splat(64 * EPSILON * EPSILON));
    const vec inverse = 1 / unit;
    const cvec coupling = as_complex(listed ? conjugated(gram->lower[0]) : gram->lower[0]);
    pair_listing own = {.unit = unit,
                        .to_llr = unit * inverse_noise,
                        .quadratic = gram->diagonal[listed] * inverse,
                        .constant = splat(bits == 1 ? 0.5F : 4.5F),
                        .vertex = times(as_complex(projection[!listed]), inverse),
                        .step = times(coupling, -inverse),
                        .edge = splat(edge)};
    FOR (p, 0, 2)
        own.linear[p] = projection[listed].part[p] * (-2 * inverse);
    if (bits > MAX_CLOSED_FORM_BITS) {
        /* Rounding needs whole levels, so both s and v are lowered by 1/2. That adds v - 1/4 to
         * s (s - 2 v), which these take back. */
        own.constant = 0.5F - own.vertex.re - own.vertex.im;
        own.linear[0] -= own.step.re + own.step.im;
        own.linear[1] -= own.step.re - own.step.im;
        own.vertex = (cvec){own.vertex.re - 0.5F, own.vertex.im - 0.5F};
    }
    return own;
}

/* Adds the least s (s - 2 v) of an axis, less a constant. */
INLINE vec plus_slice(vec cost, vec v, vec edge, int bits)
{
    if (bits > MAX_CLOSED_FORM_BITS) {
        const vec level = vround(clamp_around_zero(v, -0.5F - edge, edge - 0.5F));
        return cost + level * (level - 2 * v);
    }
    return bits == 1 ? cost - vabs(v) : cost - vabs(v) - 2 * vmax(vabs(v), splat(1));
}

/* What a level of one listed axis adds to a point's cost and to its vertex. */
typedef struct {
    vec cost;
    cvec vertex;
} pair_share;

/* `level` counts from the middle of the grid. */
INLINE pair_share share_of_level(const pair_listing* listing, int axis, vec level)
{
    const cvec step = listing->step;
    const cvec start = listing->vertex;
    return (pair_share){level * (listing->linear[axis] + level * listing->quadratic),
                        axis ? (cvec){start.re - step.im * level, start.im + step.re * level}
                             : times(step, level)};
}

INLINE vec cost_of_point(const pair_listing* listing, vec own, cvec vertex, int bits)
{
    return plus_slice(plus_slice(own, vertex.re, listing->edge, bits), vertex.im, listing->edge,
                      bits);
}

/* Lowers each column's least cost, and returns the row's. `middle` is the vertex of the first
 * column past the middle. */
INLINE vec list_row(const pair_listing* listing, vec row_cost, cvec middle,
                    const vec* own_costs, int bits, vec* column_costs)
{
    const int half = 1 << (bits - 1);
    cvec vertex = middle;
    vec least = {0};
    FOR (n, 0, 2 * half) {
        const int i = n < half ? half + n : 2 * half - 1 - n;
        if (n)
            vertex = plus(n == half ? middle : vertex,
                          n < half ? listing->step : negative(listing->step));
        const vec cost = cost_of_point(listing, own_costs[i] + row_cost, vertex, bits);
        column_costs[i] = vmin(cost, column_costs[i]);
        least = n ? vmin(cost, least) : cost;
    }
    return least;
}

/* These three give LLRs before clipping, and return the least cost. This is for a constant
 * `bits` of up to 3, so that the columns stay in registers. */
INLINE vec demap_small_pair(const pair_listing* listing, int bits, vec* llrs)
{
    const int count = 1 << bits;
    vec own_costs[8], column_costs[8], row_costs[8];
    FOR (i, 0, count) {
        own_costs[i] = share_of_level(listing, 0, (real)i - listing->edge).cost;
        column_costs[i] = splat(INFINITY);
    }
    /* Vertices go in steps from the middle, where they are least and so round least. */
    const cvec step = listing->step;
    const cvec up = {-step.im, step.re};
    cvec upper = plus(listing->vertex, times(plus(step, up), splat(0.5F)));
    cvec lower = plus(upper, negative(up));
    vec level = splat(0.5F);
#pragma GCC unroll 2
    for (int j = count / 2; j < count; j++, level += 1) {
        row_costs[j] = list_row(listing, share_of_level(listing, 1, level).cost, upper,
                                own_costs, bits, column_costs);
        row_costs[count - 1 - j] = list_row(listing, share_of_level(listing, 1, -level).cost,
                                            lower, own_costs, bits, column_costs);
        upper = plus(upper, up);
        lower = plus(lower, negative(up));
    }
    demap_gray_levels(row_costs, bits, listing->to_llr, llrs);
    const vec best = demap_gray_levels(column_costs, bits, listing->to_llr, llrs + bits);
    return listing->unit * (best + listing->constant);
}

/* For Gray labels with no closed form, and an even number of rows. */
static __attribute__((noinline)) vec demap_pair_window(const pair_listing* restrict listing,
                                                       const pair_window* window, int bits,
                                                       vec* llrs)
{
    const vec edge = listing->edge;
    pair_share columns[MAX_LANE_LEVELS];
    vec minimum[2][MAX_LANE_LEVELS];
    for (int i = 0; i < window->count[0]; i++) {
        columns[i] = share_of_level(listing, 0, window->first[0] - edge + (real)i);
        minimum[0][i] = splat(INFINITY);
    }
    for (int j = 0; j < window->count[1]; j += 2) {
        const vec level = window->first[1] - edge + (real)j;
        const pair_share rows[2] = {share_of_level(listing, 1, level),
                                    share_of_level(listing, 1, level + 1)};
        vec least[2] = {splat(INFINITY), splat(INFINITY)};
        for (int i = 0; i < window->count[0]; i++) {
            vec costs[2];
            FOR (r, 0, 2) {
                costs[r] =
                    cost_of_point(listing, columns[i].cost + rows[r].cost,
                                  plus(columns[i].vertex, rows[r].vertex), MAX_AXIS_BITS);
                least[r] = vmin(costs[r], least[r]);
            }
            minimum[0][i] = vmin(vmin(costs[0], costs[1]), minimum[0][i]);
        }
        FOR (r, 0, 2)
            minimum[1][j + r] = least[r];
    }
    vec best = splat(INFINITY);
    FOR (p, 0, 2) {
        ivec labels[MAX_LANE_LEVELS];
        vec counters[MAX_AXIS_BITS];
        vec best_label = {0};
        best = splat(INFINITY);
        for (int i = 0; i < window->count[p]; i++) {
            labels[i] = gray_code(to_int(window->first[p]) + i);
            best_label = choose(minimum[p][i] < best, (vec)labels[i], best_label);
            best = vmin(minimum[p][i], best);
        }
        FOR (bit, 0, MAX_AXIS_BITS)
            counters[bit] = splat(INFINITY);
        offer_counters(minimum[p], labels, window->count[p], (ivec)best_label, bits, counters);
        llrs_of_counters(counters, (ivec)best_label, bits, best, listing->to_llr,
                         llrs + (p ? 0 : bits));
    }
    return listing->unit * (best + listing->constant);
}

/* For labels that are not Gray. */
static __attribute__((noinline)) vec
demap_any_pair(const lane_context* context, const pair_listing* restrict listing, vec* llrs)
{
    const constellation* grid = &context->plan->scheme->grid;
    const int count = grid->axes[0].levels;
    const vec edge = listing->edge;
    vec* costs = context->point_costs;
    for (int j = 0; j < count; j++) {
        const pair_share row = share_of_level(listing, 1, (real)j - edge);
        for (int i = 0; i < count; i++) {
            const pair_share column = share_of_level(listing, 0, (real)i - edge);
            costs[label_of_levels(grid, i, j)] =
                cost_of_point(listing, column.cost + row.cost, plus(column.vertex, row.vertex),
                              grid->axes[0].bits);
        }
    }
    return listing->unit *
           (demap(costs, grid->bits, listing->to_llr, llrs) + listing->constant);
}
#endif
