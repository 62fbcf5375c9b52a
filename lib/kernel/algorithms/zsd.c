/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The zero-sphere decoder of Neinavaie, Derakhtian, Daryanavardan and Vorobyov, "A Complexity
 * Efficient DMT-Optimal Tree Pruning Based Sphere Decoding". With x the MMSE estimate,
 *
 *     s = argmin |y - H s|^2 over the box |s_k - x_k| <= radius_k,
 *
 * if the noise explains that residual; otherwise s is the ML point. The box shrinks with the
 * noise variance, so any error that the variance leaves out would make the box alone too small.
 * docs/algorithm.md has the radii. A box needs one grid for all symbols; without that, this is
 * `ml`. */
#include "common/chi_square.h"
#include "precise/budget.h"
#include "precise/closest_point.h"
#include <math.h>
#include <string.h>

/* The chance that the sent point fails the chi-square test of its residual. */
static const double false_alarm = 1e-4;

static void prepare(detector_plan* plan)
{
    const int degrees = 2 * plan->scheme->n_rx * plan->scheme->code.slots;
    plan->residual_limit = chi_square_quantile(false_alarm, degrees) / 2;
    prepare_closest_point(plan);
}

/* Returns the box if it decided, or else NULL. `llr_reach` widens it. */
static const level_box* find_point(precise_state* current, double llr_reach, level_box* box,
                                   double* distance, int* levels)
{
    if (!plan_has_zero_spheres(current->plan)) {
        *distance = closest_point(current, NULL, INFINITY, INFINITY, levels);
        return NULL;
    }
    const double limit = current->plan->residual_limit * current->noise_var;
    if (!plan_has_box(current->plan))
        box = NULL;
    if (box && zero_sphere_box(current, log_snr(current, 1), llr_reach, box)) {
        current->nodes = current->plan->scheme->dims;
        memcpy(levels, box->low, current->nodes * sizeof *levels);
        *distance = precise_distance(current, levels);
    } else {
        *distance = closest_point(current, box, limit, INFINITY, levels);
    }
    current->unexplained = *distance > limit;
    if (!current->unexplained)
        return box;
    *distance = closest_point(current, NULL, INFINITY, *distance, levels);
    return NULL;
}

static void hard_decision(precise_state* current, int* levels)
{
    level_box box;
    double distance;
    find_point(current, 0, &box, &distance, levels);
    back_up_levels(current, distance, levels);
}

/* The box grows until a counter-hypothesis outside it would be clipped anyway. */
static void soft_output(precise_state* current, float* llrs)
{
    level_box widened;
    double distance;
    int levels[MAX_DIMS];
    const level_box* box =
        find_point(current, current->plan->llr_clip, &widened, &distance, levels);
    search_backed_up_llrs(current, tree_within(current, box, current->noise_var), levels, llrs);
}

const algorithm algorithm_zsd = {.name = "zsd",
                                 .hard_decision = hard_decision,
                                 .soft_output = soft_output,
                                 .prepare = prepare,
                                 .lanes = LANES_SEARCH,
                                 .filter = FILTER_BOX};
