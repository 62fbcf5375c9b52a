/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "plan/plan.h"

#include "common/arithmetic.h"
#include "common/error.h"
#include "common/memory.h"
#include "plan/options.h"
#include <math.h>
#include <string.h>

static double ml_diversity(const mimodet_scheme* scheme, double r)
{
    const double n_tx = scheme->n_tx;
    const double n_rx = scheme->n_rx;
    if (scheme->code.kind == CODE_NONE)
        return n_rx * (1 - r / n_tx);
    if (scheme->code.kind == CODE_ALAMOUTI)
        return 2 * n_rx * (1 - r);
    const double k = floor(r);
    const double at_k = (n_tx - k) * (n_rx - k);
    return at_k + (r - k) * ((n_tx - k - 1) * (n_rx - k - 1) - at_k);
}

static double mmse_diversity(const mimodet_scheme* scheme, double r)
{
    return max(0, scheme->n_rx - scheme->n_tx + 1) * (1 - r / scheme->n_tx);
}

static bool check_options(const mimodet_scheme* scheme, const mimodet_options* options)
{
    const double max_gain =
        scheme->code.kind == CODE_ALAMOUTI ? 1 : min(scheme->n_tx, scheme->n_rx);
    return check_range("multiplexing_gain", options->multiplexing_gain, 0, max_gain) &&
           check_listed_options(options) &&
           check_range("subcarriers", (double)options->subcarriers, 1, MIMODET_MAX_SUBCARRIERS);
}

static bool set_layout(period_layout* layout, const mimodet_options* options)
{
    layout->vlen = layout->subcarriers = options->subcarriers;
    if (!options->carriers)
        return true;
    const size_t count = layout->subcarriers = options->carrier_count;
    if (!check_range("the number of carriers", (double)count, 1, (double)layout->vlen))
        return false;
    layout->carriers = allocate_zeros(count * sizeof(int32_t) + layout->vlen, 1);
    if (!layout->carriers)
        return fail("out of memory for the detector");
    bool* listed = (bool*)(layout->carriers + count);
    for (size_t i = 0; i < count; i++) {
        const int32_t carrier = layout->carriers[i] = options->carriers[i];
        if (carrier < 0 || (size_t)carrier >= layout->vlen)
            return fail(
                "carriers holds %d; they are indices into the vector, from 0 to %zu. If "
                "they count from DC, add %zu for a shifted FFT, or else take them modulo %zu",
                carrier, layout->vlen - 1, layout->vlen / 2, layout->vlen);
        if (listed[carrier])
            return fail("carriers holds %d twice", carrier);
        listed[carrier] = true;
    }
    return true;
}

/* Any regulariser keeps a search exact, since each layer's cost makes up for it. It steers the
 * Babai point better but weakens pruning on the inner levels. These shares of the MMSE
 * regulariser gave the fewest branches in Rayleigh fading. */
static double search_share(int levels, int dims)
{
    return levels == 2 ? 1 : levels == 4 ? 0.45 : dims > 8 ? 0.25 : 0.15;
}

/* A constant modulus leaves nothing to make up for. Other lists count as QAM of their size. */
static double search_share_of_list(const point_list* list, int dims)
{
    return list->peak < 1.1 * list->variance
               ? 1
               : search_share(list->given.bits <= 4 ? 4 : 8, dims);
}

static void choose_regularisers(detector_plan* plan)
{
    const mimodet_scheme* scheme = plan->scheme;
    const constellation* grid = &scheme->grid;
    for (int dim = 0; dim < scheme->dims; dim++) {
        const grid_axis* axis = axis_of_dim(scheme, dim);
        plan->box_regulariser[dim] = square(axis->step) / grid->energy;
        /* The same for square QAM; BPSK has all its energy on one axis. */
        plan->mmse_regulariser[dim] = 0.5 / variance_of_dim(scheme, dim);
        plan->search_regulariser[dim] =
            plan->mmse_regulariser[dim] *
            (scheme->has_lists
                 ? search_share_of_list(list_of_symbol(scheme, dim / 2), scheme->dims)
                 : search_share(axis->levels, scheme->dims));
    }
    plan->max_regulariser = plan->algorithm->lanes == LANES_SEARCH ? 1 : 16;
}

/* The least that loses under a quarter of a dB to exact max-log. Two streams are exact with
 * the whole constellation, and a real root's window is cheap. */
static int default_lord_window(const mimodet_scheme* scheme)
{
    const int bits =
        scheme->has_lists ? (scheme->grid.bits + 1) / 2 : max_axis_bits(&scheme->grid);
    if (dims_of_stream(scheme) == 1 || scheme->code.symbols <= 2)
        return MIMODET_MAX_LORD_WINDOW;
    return bits <= 3 ? 2 + bits : 3 + bits;
}

/* A strong stream's estimate is the least in doubt, so its window can do without a level. These
 * shares cost under 0.02 dB at a GMI of 0.75, also on measured channels, if every stream has
 * its own antenna. Log-MAP sums over the window, and would lose more. */
static int default_narrow_roots(const detector_plan* plan)
{
    const mimodet_scheme* scheme = plan->scheme;
    const int streams = scheme->code.symbols;
    const int bits = scheme->grid.bits;
    const bool is_plain = scheme->paired && !scheme->has_lists && !scheme->is_mixed &&
                          scheme->code.kind == CODE_NONE && scheme->n_rx >= streams;
    if (!is_plain || streams <= 2 || plan->is_log_map)
        return 0;
    return bits == 4 || bits == 6 ? streams / 2 : bits == 8 ? 3 * streams / 4 : 0;
}

/* Fitted on every size from 2 to 16 streams, so that no GMI falls below MMSE's. A list whose
 * leaves cannot cover the dimensions that no antenna separates needs the most doubt. */
static void choose_trust(detector_plan* plan)
{
    const mimodet_scheme* scheme = plan->scheme;
    const double unseen = scheme->dims - 2 * scheme->n_rx * scheme->code.slots;
    const double unseen_points = exp2(unseen * scheme->grid.bits / scheme->grid.axis_count);
    const int root_dims = dims_of_stream(scheme);
    const double root_points =
        exp2(1.0 * root_dims * scheme->grid.bits / scheme->grid.axis_count);
    const double listed = min(pow(plan->lord_window, root_dims), root_points);
    const bool is_orthogonal = scheme->code.kind == CODE_ALAMOUTI && plan->channel_slots == 1;
    const trust_ramp overloaded = {-0.1F, 0.3F, 0};
    const trust_ramp exact = {-INFINITY, -INFINITY, 0};
    if (exp2(bits_per_codeword(scheme)) <= plan->kbest_width)
        plan->kbest_trust = exact;
    else
        plan->kbest_trust =
            unseen_points > plan->kbest_width ? overloaded : (trust_ramp){-0.3F, 0.3F, 0};
    if (listed == root_points && (scheme->dims <= 2 * root_dims || is_orthogonal))
        plan->lord_trust = exact;
    else if (unseen_points > listed)
        plan->lord_trust = overloaded;
    else
        plan->lord_trust = scheme->code.symbols <= 4 ? (trust_ramp){-0.6F, -0.25F, 1}
                                                     : (trust_ramp){-0.5F, 0.1F, 1};
}

/* A few iterations need long steps to get anywhere. Many do better with the published 0.1. */
static double default_damping(const detector_plan* plan)
{
    return max(8 - plan->iterations, 1) / 10.0;
}

static void find_levels_of_zero(detector_plan* plan)
{
    const mimodet_scheme* scheme = plan->scheme;
    const int axes = scheme->grid.axis_count;
    for (int symbol = 0; !scheme->has_lists && symbol < scheme->code.symbols; symbol++) {
        const constellation* grid = grid_of_symbol(scheme, symbol);
        const int columns = grid->axes[0].levels;
        int cell = 0;
        while (label_of_levels(grid, cell % columns, cell / columns) != 0)
            cell++;
        plan->levels_of_zero[symbol * axes] = cell % columns;
        if (axes == 2)
            plan->levels_of_zero[2 * symbol + 1] = cell / columns;
    }
}

bool plan_build(detector_plan* plan, const mimodet_scheme* scheme, const algorithm* chosen,
                const mimodet_options* options)
{
    if (!check_options(scheme, options) || !set_layout(&plan->layout, options))
        return false;
    plan->is_log_map = options->llr_method && strcmp(options->llr_method, "log-map") == 0;
    plan->algorithm = chosen;
    const bool is_circular = scheme->list_count || has_square_grid(&scheme->grid);
    plan->scheme = chosen->is_strictly_linear && !is_circular ? scheme_as_point_list(scheme)
                                                              : scheme_retain(scheme);
    if (!plan->scheme)
        return false;
    scheme = plan->scheme;
    const bool bounded = options->max_nodes && options->max_nodes < INT64_MAX;
    plan->max_nodes = bounded ? (int64_t)options->max_nodes : INT64_MAX;
    plan->searches_silence = !bounded || scheme->dims <= 8;
    plan->channel_slots = options->channel_per_slot ? scheme->code.slots : 1;
    plan->iterations =
        options->iterations ? (int)options->iterations : chosen->default_iterations;
    plan->damping = options->damping > 0 ? options->damping : default_damping(plan);
    plan->llr_clip = options->llr_clip;
    /* A small `lord` seldom leans on MMSE's LLRs, and their sums would take as long as its own.
     */
    plan->demaps_by_sums =
        plan->is_log_map && (chosen->lanes != LANES_LORD || scheme->code.symbols > 4);
    plan->kbest_width = options->kbest_width;
    const int exact_window = scheme->has_lists ? MIMODET_MAX_LORD_WINDOW : MAX_EXACT_WINDOW;
    plan->lord_window = chosen->sums_exactly   ? exact_window
                        : options->lord_window ? (int)options->lord_window
                                               : default_lord_window(scheme);
    if (chosen->lanes == LANES_LORD && !options->lord_window)
        plan->narrow_roots = default_narrow_roots(plan);
    plan->ml_diversity = ml_diversity(scheme, options->multiplexing_gain);
    plan->box_gain =
        options->zero_sphere_scale *
        max(0, plan->ml_diversity - mmse_diversity(scheme, options->multiplexing_gain));
    find_levels_of_zero(plan);
    choose_regularisers(plan);
    choose_trust(plan);
    if (plan->algorithm->prepare)
        plan->algorithm->prepare(plan);

    plan->noise_cov = allocate(2 * sizeof(double complex) * scheme->n_rx * scheme->n_rx);
    if (!plan->noise_cov)
        return fail("out of memory for the detector");
    return plan_set_noise_model(plan, options->tx_evm, options->noise_cov) &&
           plan_set_csi_error(plan, options->csi_error, options->channel_gain);
}

void plan_release(detector_plan* plan)
{
    volk_free(plan->layout.carriers);
    volk_free(plan->noise_cov);
    mimodet_scheme_destroy(plan->scheme);
}
