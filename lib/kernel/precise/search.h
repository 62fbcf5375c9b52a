/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Depth-first searches for the cheapest leaf. They write its levels by dimension, and add to
 * the codeword's nodes and flops. A node is a level that a layer takes without being pruned.
 *
 * For n real dimensions, the squared radius of `ml` and `zsd` starts at (n/2 + 1.5 sqrt(n))
 * noise_var, which leaves out the noise outside the span of H. The next is 1 + 2/sqrt(n) times
 * the cheapest node that was pruned, so a noise_var that is too low costs few rounds. One that
 * is too high prunes badly, so a long search starts again with an eighth of it, or with its
 * best point's residual if that is less. */
#pragma once

#include "precise/precise.h"

/* Rules beyond "cheaper than the best leaf". They start after the first leaf. */
typedef struct {
    /* By layer, in units of noise_var / 2; either may be NULL. */
    const double* reserves; /* are kept free below the radius */
    const double* ceilings; /* bound the distance so far, the residual included */
    /* The radius after a leaf at `distance`, both in those units. */
    double (*shrink)(precise_state* current, double distance);
} pruning_rules;

/* Schnorr-Euchner: each layer's levels by rising cost. Exact if `rules` is NULL. */
void search_nearest_first(precise_state* current, const search_tree* tree,
                          const pruning_rules* rules, int* levels);

enum { SHORT_SEARCH = 1 << 10, LONG_SEARCH = 1 << 15 }; /* in nodes */

typedef struct {
    double radius;
    double best; /* the cost of the best leaf so far */
    /* It may give up once it is long, or sooner if a leaf costs less than the noise allows. */
    bool may_give_up;
    int64_t first_node;
    double misled_cost;
    bool gave_up;
} search_pass;

/* The same over the nodes that cost less than the radius. With no best leaf yet, it first
 * completes the Babai point. Returns the least cost that it pruned. */
double search_within(precise_state* current, const search_tree* tree,
                     const pruning_rules* rules, search_pass* pass, int* levels);

typedef struct {
    double radius_squared; /* around y, the residual included */
    bool best_leaf_prunes;
    /* A layer with no level inside the sphere takes all its levels. */
    bool falls_back;
} sphere_rules;

/* Fincke-Pohst: each layer's levels in the sphere from the lowest up. False if it ended with
 * no leaf. At the node budget it always gives one. */
bool search_ascending(precise_state* current, const search_tree* tree,
                      const sphere_rules* rules, int* levels);
