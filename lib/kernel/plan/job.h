/* SPDX-License-Identifier: GPL-3.0-or-later */
/* One call's codewords: where each lies in memory, and which thread takes it. */
#pragma once

#include "common/arithmetic.h"
#include "plan/noise_covariance.h"
#include "plan/plan.h"

typedef struct {
    /* Alone in its cache line, since all threads write it. */
    _Alignas(64) atomic_size_t next_period;
    char rest_of_cache_line[64 - sizeof(atomic_size_t)];

    const detector_plan* plan;
    mimodet_input in;
    mimodet_output out;
    int32_t* corners;
    period_layout layout;
    size_t periods;
    bool counts_fallbacks; /* double precision was not asked for, and the algorithm has lanes */

    /* Strides count complex samples from the start of each antenna. */
    const void* antennas[MIMODET_MAX_RX];
    size_t period_stride, slot_stride, subcarrier_stride;

    size_t periods_per_turn;
    atomic_bool interrupted;
} detect_job;

/* Checks a call's arguments. `corners` asks for the zero-sphere box in place of any output. */
bool job_describe(detect_job* job, const detector_plan* plan, const mimodet_input* input,
                  const mimodet_output* output, int32_t* corners);

/* Works out the rest of a job whose plan, layout, input and output are set and sound. */
void job_start(detect_job* job);

/* Only the caller's thread may ask the caller; the others learn it from that one. */
bool job_is_interrupted(detect_job* job, bool asks_caller);

/* Claims the next periods for the calling thread. */
static inline bool job_take_periods(detect_job* job, size_t* first, size_t* end)
{
    *first = atomic_fetch_add_explicit(&job->next_period, job->periods_per_turn,
                                       memory_order_relaxed);
    *end = min_size(*first + job->periods_per_turn, job->periods);
    return *first < job->periods;
}

static inline size_t job_carrier(const detect_job* job, size_t subcarrier)
{
    return job->layout.carriers ? (size_t)job->layout.carriers[subcarrier] : subcarrier;
}

static inline size_t job_sample_offset(const detect_job* job, size_t index)
{
    const size_t subcarriers = job->layout.subcarriers;
    return index / subcarriers * job->period_stride +
           job_carrier(job, index % subcarriers) * job->subcarrier_stride;
}

/* A codeword's place in an input of which `hold` periods share each row. */
static inline size_t job_held_index(const detect_job* job, size_t index, size_t hold)
{
    const size_t subcarriers = job->layout.subcarriers;
    if (hold == 1 && !job->layout.carriers)
        return index;
    return index / (subcarriers * hold) * job->layout.vlen +
           job_carrier(job, index % subcarriers);
}

static inline size_t job_channel_index(const detect_job* job, size_t index)
{
    return job_held_index(job, index, job->in.hold);
}

/* The codeword's place in noise_vars or noise_covs; 0 if there are none. */
static inline size_t job_noise_index(const detect_job* job, size_t index)
{
    return job->in.noise_vars || job->in.noise_covs
               ? job_held_index(job, index, job->in.noise_hold)
               : 0;
}

/* These two take that place. NULL is white noise. */
static inline const double complex* job_noise_cov(const detect_job* job, size_t place)
{
    const size_t n_rx = job->plan->scheme->n_rx;
    if (job->in.noise_covs)
        return (const double complex*)job->in.noise_covs + place * n_rx * n_rx;
    return job->plan->has_noise_cov ? job->plan->noise_cov : NULL;
}

static inline double job_noise_var(const detect_job* job, size_t place)
{
    const double complex* cov = job_noise_cov(job, place);
    if (cov)
        return noise_var_of_cov(cov, job->plan->scheme->n_rx);
    return job->in.noise_vars ? job->in.noise_vars[place] : job->in.noise_var;
}

/* Entry `index` of one of the job's complex inputs. */
static inline double complex job_value(const detect_job* job, const void* values, size_t index)
{
    if (job->in.precision != MIMODET_FLOAT)
        return ((const double complex*)values)[index];
    return ((const float complex*)values)[index];
}

static inline void job_report(const detect_job* job, size_t index, int64_t nodes,
                              mimodet_status status)
{
    if (job->out.nodes)
        job->out.nodes[index] = nodes;
    if (job->out.status)
        job->out.status[index] = (uint8_t)status;
}

static inline void job_report_unexplained(const detect_job* job, size_t index, bool unexplained)
{
    if (job->out.unexplained)
        job->out.unexplained[index] = unexplained;
}

static inline int32_t* job_labels(const detect_job* job, size_t index)
{
    return job->out.labels + index * job->plan->scheme->code.symbols;
}

static inline float* job_llrs(const detect_job* job, size_t index)
{
    return job->out.llrs + index * llrs_per_codeword(job->plan->scheme);
}
