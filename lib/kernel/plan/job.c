/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "plan/job.h"

#include "common/error.h"
#include <string.h>

static bool check_request(const detect_job* job)
{
    const mimodet_output* out = &job->out;
    if (job->corners && job->plan->scheme->list_count)
        return fail("zero-spheres need symbols that share one grid");
    if (!job->corners && !!out->labels + !!out->llrs + !!out->equalised != 1)
        return fail("the output needs either labels or llrs or equalised");
    if (out->sinr && !out->equalised)
        return fail("sinr comes only with equalised");
    if (!out->labels && out->flops)
        return fail("flops are counted for labels, not for llrs or equalised");
    if (job->in.priors && !out->llrs)
        return fail("priors need LLR output");
    return true;
}

static bool check_input(const detect_job* job)
{
    const mimodet_input* in = &job->in;
    if (in->count % job->layout.subcarriers)
        return fail("count is %zu; it must be a multiple of subcarriers, %zu", in->count,
                    job->layout.subcarriers);
    if (in->noise_covs && job->plan->has_noise_cov)
        return fail("noise_covs and the detector's noise_cov exclude each other");
    if (in->count && (!in->h || !in->y == !in->antennas))
        return fail("the input needs h, and either y or antennas");
    for (int rx = 0; in->count && in->antennas && rx < job->plan->scheme->n_rx; rx++)
        if (!in->antennas[rx])
            return fail("antennas[%d] is NULL", rx);
    return check_range("precision", in->precision, MIMODET_FLOAT, MIMODET_MIXED);
}

static void locate_samples(detect_job* job)
{
    const mimodet_input* in = &job->in;
    const size_t n_rx = job->plan->scheme->n_rx;
    const size_t slots = job->plan->scheme->code.slots;
    const size_t subcarriers = job->layout.vlen;
    const size_t sample_bytes =
        2 * (in->precision == MIMODET_FLOAT ? sizeof(float) : sizeof(double));
    for (size_t rx = 0; rx < n_rx; rx++)
        job->antennas[rx] =
            in->antennas ? in->antennas[rx] : (const char*)in->y + rx * sample_bytes;
    job->slot_stride = in->antennas ? subcarriers : n_rx;
    job->subcarrier_stride = in->antennas ? 1 : slots * n_rx;
    job->period_stride = subcarriers * slots * (in->antennas ? 1 : n_rx);
}

void job_start(detect_job* job)
{
    job->periods = job->in.count / job->layout.subcarriers;
    /* Never 1 for a held channel, so that even a single period keeps its factorisation. */
    if (job->in.hold == 0 || job->in.hold > job->periods + 1)
        job->in.hold = job->periods + 1;
    if (job->in.noise_hold == 0 || job->in.noise_hold > job->periods + 1)
        job->in.noise_hold = job->periods + 1;
    if (job->plan->has_noise_cov || job->in.noise_covs)
        job->in.noise_vars = NULL;
    if (job->periods)
        locate_samples(job);
    atomic_store_explicit(&job->next_period, 0, memory_order_relaxed);
    atomic_store_explicit(&job->interrupted, false, memory_order_relaxed);
    if (job->out.unexplained)
        memset(job->out.unexplained, 0, job->in.count);
    if (job->out.fallback)
        memset(job->out.fallback, 0, job->in.count);
}

bool job_describe(detect_job* job, const detector_plan* plan, const mimodet_input* input,
                  const mimodet_output* output, int32_t* corners)
{
    job->plan = plan;
    job->in = (mimodet_input)MIMODET_INPUT_INIT;
    job->out = (mimodet_output)MIMODET_OUTPUT_INIT;
    job->corners = corners;
    job->layout = plan->layout;
    if (!adopt_struct(&job->in, sizeof job->in, input, "input") ||
        !adopt_struct(&job->out, sizeof job->out, output, "output") || !check_request(job) ||
        !check_input(job))
        return false;
    job_start(job);
    return true;
}

bool job_is_interrupted(detect_job* job, bool asks_caller)
{
    if (asks_caller && job->in.interrupted && !atomic_load(&job->interrupted) &&
        job->in.interrupted(job->in.interrupt_context))
        atomic_store(&job->interrupted, true);
    return atomic_load(&job->interrupted);
}
