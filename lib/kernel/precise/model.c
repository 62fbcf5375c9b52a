/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Brings a codeword to the real model y = lattice * s + white noise. */
#include "common/eigen_shim.h"
#include "precise/precise.h"
#include <math.h>
#include <string.h>

/* Keeps every later square finite. */
static const double largest_energy = 1e100;

static double complex row_times(const double complex* row, const double complex* x, int count)
{
    double complex sum = 0;
    for (int i = 0; i < count; i++)
        sum += row[i] * x[i];
    return sum;
}

/* Which of the codeword's channels a slot meets. */
static int channel_of_slot(const precise_state* current, int slot)
{
    return current->plan->channel_slots > 1 ? slot : 0;
}

static double complex* channel_row(const precise_state* current, int slot, int rx)
{
    const mimodet_scheme* scheme = current->plan->scheme;
    return current->h + (channel_of_slot(current, slot) * scheme->n_rx + rx) * scheme->n_tx;
}

static double complex* cholesky_of(const precise_state* current, int slot)
{
    const int n_rx = current->plan->scheme->n_rx;
    return current->cholesky + channel_of_slot(current, slot) * n_rx * n_rx;
}

/* Of one matrix, as the mean over the slots. */
static double channel_energy(const precise_state* current)
{
    double sum = 0;
    for (size_t i = 0; i < plan_channel_size(current->plan); i++)
        sum += power(current->h[i]);
    return sum / current->plan->channel_slots;
}

static bool read_channel(precise_state* current, const detect_job* job)
{
    const size_t entries = plan_channel_size(current->plan);
    double largest = 0;
    for (size_t i = 0; i < entries; i++) {
        current->h[i] = job_value(job, job->in.h, current->channel_index * entries + i);
        const double size = fabs(creal(current->h[i])) + fabs(cimag(current->h[i]));
        if (!isfinite(size))
            return false;
        largest = max(size, largest);
    }
    if (largest < 1e-300)
        return false;
    current->scale = 1 / largest;
    for (size_t i = 0; i < entries; i++)
        current->h[i] *= current->scale;
    return true;
}

/* The covariance is divided by noise_var, which therefore still describes the result. */
static bool whiten_channel(precise_state* current, int slot)
{
    const detector_plan* plan = current->plan;
    const int n_rx = plan->scheme->n_rx;
    const int n_tx = plan->scheme->n_tx;
    double complex* h = channel_row(current, slot, 0);
    double complex* cholesky = cholesky_of(current, slot);
    if (current->noise_cov &&
        shape_of_cov(current->noise_cov, n_rx, current->given_noise_var, cholesky) >= 0)
        return false;
    /* Distortion must not hide a covariance that is not positive definite. */
    if (current->noise_cov && plan->distortion > 0 &&
        (!eigen_cholesky((double*)cholesky, n_rx) ||
         shape_of_cov(current->noise_cov, n_rx, current->given_noise_var, cholesky) >= 0))
        return false;
    for (int row = 0; row < n_rx; row++) {
        for (int column = 0; column <= row; column++) {
            double complex outer = 0;
            for (int tx = 0; tx < n_tx; tx++)
                outer += h[row * n_tx + tx] * conj(h[column * n_tx + tx]);
            cholesky[row * n_rx + column] =
                outer * (plan->distortion / current->noise_var) +
                (current->noise_cov ? cholesky[row * n_rx + column] : row == column);
        }
    }
    if (!eigen_cholesky((double*)cholesky, n_rx))
        return false;
    for (int tx = 0; tx < n_tx; tx++)
        eigen_solve_cholesky((double*)cholesky, n_rx, (double*)(h + tx), n_tx);
    current->flops += 4 * (flops_triangle(n_rx) + flops_product(n_rx, n_rx, n_tx));
    return true;
}

static void form_lattice(precise_state* current)
{
    const mimodet_scheme* scheme = current->plan->scheme;
    double complex* entry = (double complex*)current->lattice;
    double energy = 0;
    memset(current->column_energies, 0, scheme->dims * sizeof(double));
    for (int vector = 0; vector < scheme->dims * scheme->code.slots; vector++) {
        for (int rx = 0; rx < scheme->n_rx; rx++, entry++) {
            *entry = row_times(channel_row(current, vector % scheme->code.slots, rx),
                               scheme->basis + vector * scheme->n_tx, scheme->n_tx);
            energy += power(*entry);
            current->column_energies[vector / scheme->code.slots] += power(*entry);
        }
    }
    current->column_energy = energy / scheme->dims;
    if (scheme->code.kind != CODE_NONE)
        current->flops += flops_product(current->rows, 2 * scheme->n_tx, scheme->dims);
}

static bool load_channel(precise_state* current, const detect_job* job)
{
    const detector_plan* plan = current->plan;
    const mimodet_scheme* scheme = plan->scheme;
    current->filter.ready = current->search.ready = false;
    if (!(current->given_noise_var >= 0 && isfinite(current->given_noise_var)) ||
        !read_channel(current, job))
        return false;
    const double energy = channel_energy(current);
    const double minimum = energy * (min_noise * scheme->slot_energy +
                                     min_noise_beside_distortion * plan->distortion);
    const double gain = plan->channel_gain > 0
                            ? plan->channel_gain * current->scale * current->scale
                            : energy / (scheme->n_rx * scheme->n_tx);
    current->noise_var = clamp(current->given_noise_var * current->scale * current->scale +
                                   plan->csi_noise * min(gain, largest_energy),
                               minimum, largest_energy);
    current->is_whitened = current->noise_cov || plan->distortion > 0;
    for (int slot = 0; current->is_whitened && slot < plan->channel_slots; slot++)
        if (!whiten_channel(current, slot))
            return false;
    current->snr =
        min(scheme->grid.energy / current->noise_var * gain * channel_energy(current) / energy,
            largest_energy);
    form_lattice(current);
    return current->column_energy > 1e-200;
}

static bool load_samples(precise_state* current, const detect_job* job, size_t index)
{
    const mimodet_scheme* scheme = current->plan->scheme;
    const size_t offset = job_sample_offset(job, index);
    double energy = 0;
    for (int slot = 0; slot < scheme->code.slots; slot++) {
        double complex* y = (double complex*)current->y + slot * scheme->n_rx;
        for (int rx = 0; rx < scheme->n_rx; rx++) {
            y[rx] = current->scale *
                    job_value(job, job->antennas[rx], offset + slot * job->slot_stride);
            energy += power(y[rx]);
        }
        if (current->is_whitened) {
            eigen_solve_cholesky((double*)cholesky_of(current, slot), scheme->n_rx, (double*)y,
                                 1);
            current->flops += 2 * flops_product(scheme->n_rx, scheme->n_rx, 1);
        }
        for (int rx = 0; scheme->has_origin && rx < scheme->n_rx; rx++)
            y[rx] -= row_times(channel_row(current, slot, rx),
                               scheme->origin + slot * scheme->n_tx, scheme->n_tx);
    }
    const bool silent = energy == 0 && !scheme->has_origin;
    current->max_nodes =
        silent && !current->plan->searches_silence ? 0 : current->plan->max_nodes;
    return energy < largest_energy * current->column_energy;
}

static bool load_priors(precise_state* current, const detect_job* job, size_t index)
{
    const int bits = llrs_per_codeword(current->plan->scheme);
    current->priors = job->in.priors ? job->in.priors + index * bits : NULL;
    for (int bit = 0; current->priors && bit < bits; bit++) {
        if (isnan(current->priors[bit]))
            return false;
        current->bounded_priors[bit] =
            (float)clamp(current->priors[bit], -strongest_prior, strongest_prior);
    }
    return true;
}

bool precise_load(precise_state* current, const detect_job* job, size_t index)
{
    const size_t channel_index = job_channel_index(job, index);
    const double noise_var = job_noise_var(job, job_noise_index(job, index));
    const double complex* noise_cov = job_noise_cov(job, job_noise_index(job, index));
    if (channel_index != current->channel_index || noise_var != current->given_noise_var ||
        noise_cov != current->noise_cov) {
        current->noise_cov = noise_cov;
        current->channel_index = channel_index;
        current->given_noise_var = noise_var;
        current->channel_is_usable = load_channel(current, job);
    }
    return current->channel_is_usable && load_samples(current, job, index) &&
           load_priors(current, job, index);
}

double precise_distance(precise_state* current, const int* levels)
{
    const mimodet_scheme* scheme = current->plan->scheme;
    double* error = memcpy(current->scratch, current->y, current->rows * sizeof(double));
    for (int dim = 0; dim < scheme->dims; dim++) {
        const double level = steps_from_middle(scheme, levels, dim);
        for (int row = 0; row < current->rows; row++)
            error[row] -= current->lattice[dim * current->rows + row] * level;
    }
    double distance = 0;
    for (int row = 0; row < current->rows; row++)
        distance += square(error[row]);
    current->flops += flops_product(current->rows, scheme->dims + 1, 1);
    return distance;
}
