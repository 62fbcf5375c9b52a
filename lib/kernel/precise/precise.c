/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "precise/precise.h"

#include "common/memory.h"
#include "precise/budget.h"
#include "precise/equaliser.h"
#include "precise/zero_spheres.h"

precise_state* precise_create(const detector_plan* plan)
{
    const mimodet_scheme* scheme = plan->scheme;
    const size_t dims = scheme->dims;
    const size_t n_rx = scheme->n_rx;
    const size_t rows = 2 * n_rx * scheme->code.slots;
    const size_t complex_values = plan->channel_slots * n_rx * (scheme->n_tx + n_rx);
    const size_t point_costs =
        scheme->has_lists ? (size_t)scheme->code.symbols << scheme->grid.bits : 0;
    const size_t choices =
        scheme->has_lists ? point_costs : dims << max_axis_bits(&scheme->grid);
    const size_t choice_values = plan->algorithm->sums_exactly ? 3 * choices : 0;
    const size_t qr_values = (rows + dims) * dims;
    const size_t values =
        2 * complex_values + rows * dims + rows + 3 * qr_values + point_costs + choice_values;
    precise_state* current = allocate(sizeof *current + values * sizeof(double) + ROOM_BYTES);
    if (!current)
        return NULL;
    memset(current, 0, sizeof *current);
    current->plan = plan;
    current->rows = (int)rows;
    current->h = (double complex*)(current + 1);
    current->cholesky = current->h + plan_channel_size(plan);
    current->lattice = (double*)(current->h + complex_values);
    current->y = current->lattice + rows * dims;
    current->filter.qr = current->y + rows;
    current->search.qr = current->filter.qr + qr_values;
    current->scratch = current->search.qr + qr_values;
    current->point_costs = current->scratch + qr_values;
    current->choice_room = current->point_costs + point_costs;
    current->room = current->choice_room + choice_values;
    return current;
}

void precise_start_job(precise_state* current, detect_job* job, bool asks_caller)
{
    current->job = job;
    current->asks_caller = asks_caller;
    current->interrupted = false;
    precise_forget_channel(current);
}

static void write_corners(precise_state* current, bool usable, int32_t* corners)
{
    const mimodet_scheme* scheme = current->plan->scheme;
    level_box box = {{0}, {0}};
    if (usable)
        zero_sphere_box(current, log_snr(current, 1), 0, &box);
    labels_of_levels(scheme, box.low, corners);
    labels_of_levels(scheme, box.high, corners + scheme->code.symbols);
}

static void write_equalised(precise_state* current, bool usable, const mimodet_output* out,
                            size_t index)
{
    const int symbols = current->plan->scheme->code.symbols;
    float estimates[2 * MAX_SYMBOLS] = {0};
    float sinr[MAX_SYMBOLS] = {0};
    if (usable)
        linear_symbols(current, estimates, sinr);
    memcpy(out->equalised + 2 * index * symbols, estimates, 2 * sizeof(float) * symbols);
    if (out->sinr)
        memcpy(out->sinr + index * symbols, sinr, sizeof(float) * symbols);
}

static void write_llrs(precise_state* current, bool usable, float* llrs)
{
    const mimodet_scheme* scheme = current->plan->scheme;
    if (usable)
        current->plan->algorithm->soft_output(current, llrs);
    for (int symbol = 0; symbol < scheme->code.symbols; symbol++)
        for (int bit = usable ? constellation_of(scheme, symbol)->bits : 0;
             bit < scheme->grid.bits; bit++)
            llrs[symbol * scheme->grid.bits + bit] = 0;
}

/* The labels of a stream that is not received all tie, and it gets label 0. The two dimensions
 * of a listed point go together. */
static void break_ties(const precise_state* current, int* levels)
{
    const detector_plan* plan = current->plan;
    const double* energies = current->column_energies;
    for (int dim = 0; dim < plan->scheme->dims; dim++)
        if (max(energies[dim], energies[dim ^ plan->scheme->has_lists]) <
            unheard_share * current->column_energy)
            levels[dim] = plan->levels_of_zero[dim];
}

static void write_labels(precise_state* current, bool usable, int32_t* labels)
{
    const mimodet_scheme* scheme = current->plan->scheme;
    int levels[MAX_DIMS] = {0};
    if (!usable) {
        memset(labels, 0, scheme->code.symbols * sizeof *labels);
    } else {
        current->plan->algorithm->hard_decision(current, levels);
        break_ties(current, levels);
        labels_of_levels(scheme, levels, labels);
    }
}

void precise_detect(precise_state* current, const detect_job* job, size_t index)
{
    const mimodet_scheme* scheme = current->plan->scheme;
    if (interrupted_after(current, current->rows * scheme->dims))
        return;
    current->nodes = current->flops = 0;
    current->unexplained = false;
    const bool usable = precise_load(current, job, index);
    current->status = usable ? MIMODET_FINISHED : MIMODET_BAD_INPUT;
    if (job->corners)
        write_corners(current, usable, job->corners + index * 2 * scheme->code.symbols);
    else if (job->out.equalised)
        write_equalised(current, usable, &job->out, index);
    else if (job->out.llrs)
        write_llrs(current, usable, job_llrs(job, index));
    else
        write_labels(current, usable, job_labels(job, index));
    job_report(job, index, current->nodes, current->status);
    job_report_unexplained(job, index, current->unexplained);
    if (job->out.fallback)
        job->out.fallback[index] = usable && job->counts_fallbacks;
    if (job->out.flops) {
        job->out.flops[index] = current->flops;
        /* Each codeword pays for its own preprocessing, however the threads share them out. */
        precise_forget_channel(current);
    }
}

void precise_back_up(precise_state* current, const detect_job* job, size_t index, int* levels)
{
    const detector_plan* plan = current->plan;
    current->status = MIMODET_BUDGET_HIT;
    if (!interrupted_after(current, current->rows * plan->scheme->dims) &&
        precise_load(current, job, index)) {
        const double distance =
            back_up_levels(current, precise_distance(current, levels), levels);
        break_ties(current, levels);
        job_report_unexplained(job, index,
                               plan_has_zero_spheres(plan) &&
                                   distance > plan->residual_limit * current->noise_var);
    }
    labels_of_levels(plan->scheme, levels, job_labels(job, index));
    job_report(job, index, plan->max_nodes, MIMODET_BUDGET_HIT);
}

void precise_run(precise_state* current, detect_job* job)
{
    const size_t subcarriers = job->layout.subcarriers;
    for (size_t first, end; !current->interrupted && job_take_periods(job, &first, &end);)
        /* Period by period, so that a held channel's codewords follow one another. */
        for (size_t subcarrier = 0; subcarrier < subcarriers; subcarrier++)
            for (size_t period = first; period < end && !current->interrupted; period++)
                precise_detect(current, job, period * subcarriers + subcarrier);
}
