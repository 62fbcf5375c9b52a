/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "precise/search.h"

#include "precise/walk.h"
#include <math.h>

static void keep_branch(const search_tree* tree, const int* branch, int* levels)
{
    for (int k = 0; k < tree->depth; k++)
        levels[tree->layers[k].dim] = branch[k];
}

static bool pruned_by(const pruning_rules* rules, const search_tree* tree, int k, double cost,
                      double radius)
{
    const double unit = tree->noise_var / 2;
    return (rules->reserves && cost + rules->reserves[k] * unit >= radius) ||
           (rules->ceilings && cost + tree->cost_offset > rules->ceilings[k] * unit);
}

static double radius_after(precise_state* current, const pruning_rules* rules,
                           const search_tree* tree, double cost)
{
    const double unit = tree->noise_var / 2;
    if (!rules || !rules->shrink)
        return cost;
    return min(rules->shrink(current, (cost + tree->cost_offset) / unit) * unit -
                   tree->cost_offset,
               cost);
}

double search_within(precise_state* current, const search_tree* tree,
                     const pruning_rules* rules, search_pass* pass, int* levels)
{
    const bool has_regulariser = current->search.regularisers != NULL;
    const int cost_flops = FLOPS_LEVEL_COST + (has_regulariser ? FLOPS_REGULARISER_COST : 0) +
                           (rules ? !!rules->reserves + !!rules->ceilings : 0);
    const int step = step_layers(current);
    step_walk walks[MAX_DIMS];
    double residuals[MAX_DIMS] = {0};
    double cost_above[MAX_DIMS];
    int branch[MAX_DIMS] = {0};
    double min_pruned = INFINITY;
    bool found = pass->best < INFINITY;
    double radius = min(pass->best, pass->radius);
    walk_open(current, tree, 0, residuals, &walks[0]);
    cost_above[0] = 0;
    for (int k = 0; k >= 0;) {
        double cost;
        const int choice = walk_next(&walks[k], &tree->layers[k], &cost);
        if (choice < 0) {
            k -= step;
            continue;
        }
        cost += cost_above[k];
        current->flops += cost_flops;
        if (found && (!(cost < radius) || (rules && pruned_by(rules, tree, k, cost, radius)))) {
            min_pruned = min(cost, min_pruned);
            k -= step;
            continue;
        }
        pass->gave_up = pass->may_give_up &&
                        current->nodes - pass->first_node >
                            (pass->best < pass->misled_cost ? SHORT_SEARCH : LONG_SEARCH);
        if (found && (pass->gave_up || over_budget(current, tree->depth - k)))
            return INFINITY;
        current->nodes += step;
        branch[k] = choice;
        take_choice(current, tree, k, walks[k].centre, choice, residuals);
        if (k + step < tree->depth) {
            k += step;
            cost_above[k] = cost;
            walk_open(current, tree, k, residuals, &walks[k]);
            current->flops += flops_centre(k) + (has_regulariser ? FLOPS_VERTEX : 0);
        } else {
            keep_branch(tree, branch, levels);
            pass->best = cost;
            radius = min(radius_after(current, rules, tree, cost), radius);
            found = true;
            k -= step;
        }
    }
    return min_pruned;
}

void search_nearest_first(precise_state* current, const search_tree* tree,
                          const pruning_rules* rules, int* levels)
{
    search_pass pass = {.radius = INFINITY, .best = INFINITY};
    search_within(current, tree, rules, &pass, levels);
}

typedef struct {
    double centre, cost_above;
    int next, last;
} level_run;

static level_run open_run(precise_state* current, const search_tree* tree, int k,
                          const double* residuals, double cost_above, double radius,
                          bool falls_back)
{
    const tree_layer* layer = &tree->layers[k];
    level_run run = {layer_centre(tree, k, residuals), cost_above, 0, -1};
    current->flops += flops_centre(k) + FLOPS_INTERVAL;
    if (radius > cost_above) {
        const double reach = sqrt((radius - cost_above) / layer->weight);
        run.next = (int)clamp(ceil(run.centre - reach), layer->low, layer->high + 1);
        run.last = (int)clamp(floor(run.centre + reach), layer->low - 1, layer->high);
    }
    if (run.next > run.last && falls_back) {
        run.next = layer->low;
        run.last = layer->high;
    }
    return run;
}

static void take_babai_point(precise_state* current, const search_tree* tree, int* levels)
{
    double residuals[MAX_DIMS] = {0};
    for (int k = 0; k < tree->depth; k++) {
        const tree_layer* layer = &tree->layers[k];
        const double centre = layer_centre(tree, k, residuals);
        levels[layer->dim] = nearest_level(centre, layer->low, layer->high);
        residuals[k] = levels[layer->dim] - centre;
        current->flops += flops_centre(k) + 1;
        current->nodes++;
    }
}

bool search_ascending(precise_state* current, const search_tree* tree,
                      const sphere_rules* rules, int* levels)
{
    level_run runs[MAX_DIMS];
    double residuals[MAX_DIMS] = {0};
    int branch[MAX_DIMS] = {0};
    double radius = rules->radius_squared - tree->cost_offset;
    double best = INFINITY;
    runs[0] = open_run(current, tree, 0, residuals, 0, radius, rules->falls_back);
    for (int k = 0; k >= 0;) {
        if (runs[k].next > runs[k].last) {
            k--;
            continue;
        }
        const int level = runs[k].next++;
        const double cost =
            runs[k].cost_above + level_cost(&tree->layers[k], runs[k].centre, level);
        current->flops += FLOPS_LEVEL_COST;
        if (rules->best_leaf_prunes && !(cost < best))
            continue;
        if (over_budget(current, best < INFINITY ? tree->depth - k : tree->depth + 1)) {
            if (best == INFINITY)
                take_babai_point(current, tree, levels);
            return true;
        }
        current->nodes++;
        branch[k] = level;
        residuals[k] = level - runs[k].centre;
        if (k + 1 < tree->depth) {
            k++;
            runs[k] = open_run(current, tree, k, residuals, cost, radius, rules->falls_back);
        } else if (cost < best) {
            best = cost;
            keep_branch(tree, branch, levels);
            radius = rules->best_leaf_prunes ? min(best, radius) : radius;
        }
    }
    return best < INFINITY;
}
