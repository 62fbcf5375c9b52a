/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Walks over the choices at one step of a tree, from the cheapest up. A choice is a level on a
 * grid, and a label in a point list. Only this file tells the two apart, so each search is
 * written once. A step is named by its first layer, k. */
#pragma once

#include "precise/precise.h"

/* The layers of a step, which is also its nodes. */
static inline int step_layers(const precise_state* current)
{
    return 1 + current->plan->scheme->has_lists;
}

typedef struct {
    double complex centre; /* of its layers, for a choice at zero */
    /* On a grid: where the cost is least, and the nearest untried level on each side. */
    double vertex;
    int down, up;
    /* In a list: by label, with infinity for those tried. Step k has one such array. */
    double* costs;
    int count;
} step_walk;

void walk_open_list(precise_state* current, const search_tree* tree, int k,
                    const double* residuals, step_walk* walk);

/* `residuals` are those of the layers above. */
static inline void walk_open(precise_state* current, const search_tree* tree, int k,
                             const double* residuals, step_walk* walk)
{
    const tree_layer* layer = &tree->layers[k];
    const double centre = layer_centre(tree, k, residuals);
    const double vertex = 0.5 * layer->top + (centre - 0.5 * layer->top) * layer->unbias;
    const int down = (int)clamp(vertex, layer->low, layer->high);
    *walk = (step_walk){.centre = centre, .vertex = vertex, .down = down, .up = down + 1};
    if (current->plan->scheme->has_lists)
        walk_open_list(current, tree, k, residuals, walk);
}

/* Returns the next choice and gives its cost, or returns -1 when none is left. */
static inline int walk_next(step_walk* walk, const tree_layer* layer, double* cost)
{
    int choice = 0;
    if (walk->costs) {
        for (int label = 1; label < walk->count; label++)
            choice = walk->costs[label] < walk->costs[choice] ? label : choice;
        *cost = walk->costs[choice];
        walk->costs[choice] = INFINITY;
        return *cost < INFINITY ? choice : -1;
    }
    const bool can_rise = walk->up <= layer->high;
    if (walk->down < layer->low)
        choice = can_rise ? walk->up++ : -1;
    else
        choice =
            can_rise && walk->down + walk->up < 2 * walk->vertex ? walk->up++ : walk->down--;
    *cost = level_cost(layer, creal(walk->centre), choice);
    return choice;
}

/* Sets the residuals of step k, whose walk had that centre. Returns what the choice costs. */
double take_choice(const precise_state* current, const search_tree* tree, int k,
                   double complex centre, int choice, double* residuals);

typedef struct {
    double cost;
    double complex centre;
    int choice, parent;
} ranked_choice;

/* Keeps the `width` least costs in order. Returns the new count. */
int keep_cheapest(ranked_choice* sorted, int count, int width, ranked_choice next);
