/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "lanes/retry.h"

#include "common/memory.h"

/* A long queue keeps a search's lanes full. Large codewords get a shorter one, so that it stays
 * in the cache. */
enum { MIN_QUEUE = 16, MAX_QUEUE = 256, QUEUE_BYTES = 256 << 10 };

struct lane_retry {
    detect_job job; /* of the queue */
    const lane_engine* engine;
    void* workspace;
    size_t capacity, count;
    size_t indices[MAX_QUEUE]; /* in the caller's job */
    size_t y_size, h_size, cov_size;
    double complex *y, *h, *covs;
    double noise_vars[MAX_QUEUE];
    float *priors, *sinr;
    void* results; /* labels, LLRs or symbols */
    int64_t nodes[MAX_QUEUE];
    uint8_t status[MAX_QUEUE], unexplained[MAX_QUEUE], fallback[MAX_QUEUE];
};

lane_retry* retry_create(const lane_engine* engine, const detector_plan* plan,
                         const lane_tables* tables)
{
    const mimodet_scheme* scheme = plan->scheme;
    const size_t y_size = (size_t)scheme->n_rx * scheme->code.slots;
    const size_t h_size = plan_channel_size(plan);
    const size_t cov_size = (size_t)scheme->n_rx * scheme->n_rx;
    const size_t floats = llrs_per_codeword(scheme) + scheme->code.symbols;
    const size_t bytes =
        (y_size + h_size + cov_size) * sizeof(double complex) + 3 * floats * sizeof(float);
    const size_t capacity =
        min_size(MIN_QUEUE + QUEUE_BYTES / bytes / MIN_QUEUE * MIN_QUEUE, MAX_QUEUE);
    lane_retry* retry = allocate(sizeof *retry + capacity * bytes);
    if (!retry)
        return NULL;
    memset(retry, 0, sizeof *retry);
    retry->engine = engine;
    retry->capacity = capacity;
    retry->y_size = y_size;
    retry->h_size = h_size;
    retry->cov_size = cov_size;
    retry->y = (double complex*)(retry + 1);
    retry->h = retry->y + capacity * y_size;
    retry->covs = retry->h + capacity * h_size;
    retry->priors = (float*)(retry->covs + capacity * cov_size);
    retry->sinr = retry->priors + capacity * floats;
    retry->results = retry->sinr + capacity * floats;
    retry->workspace = engine->create(plan, tables);
    if (retry->workspace)
        return retry;
    volk_free(retry);
    return NULL;
}

void retry_destroy(lane_retry* retry)
{
    volk_free(retry ? retry->workspace : NULL);
    volk_free(retry);
}

/* Copies `count` complex values from `first` on, as doubles. */
static void widen(const detect_job* job, const void* values, size_t first, size_t count,
                  double complex* restrict to)
{
    if (job->in.precision != MIMODET_FLOAT) {
        memcpy(to, (const double complex*)values + first, count * sizeof *to);
        return;
    }
    for (size_t i = 0; i < 2 * count; i++)
        ((double*)to)[i] = ((const float*)values)[2 * first + i];
}

static void copy_codeword(lane_retry* retry, const detect_job* job, size_t index, size_t place)
{
    const mimodet_scheme* scheme = job->plan->scheme;
    const size_t bits = llrs_per_codeword(scheme);
    double complex* y = retry->y + place * retry->y_size;
    if (job->in.y && !job->layout.carriers) {
        widen(job, job->in.y, index * retry->y_size, retry->y_size, y);
    } else {
        const size_t offset = job_sample_offset(job, index);
        for (int slot = 0; slot < scheme->code.slots; slot++)
            for (int rx = 0; rx < scheme->n_rx; rx++)
                *y++ = job_value(job, job->antennas[rx], offset + slot * job->slot_stride);
    }
    widen(job, job->in.h, job_channel_index(job, index) * retry->h_size, retry->h_size,
          retry->h + place * retry->h_size);
    if (job->in.noise_covs)
        memcpy(retry->covs + place * retry->cov_size,
               job_noise_cov(job, job_noise_index(job, index)),
               retry->cov_size * sizeof *retry->covs);
    else if (job->in.noise_vars)
        retry->noise_vars[place] = job->in.noise_vars[job_noise_index(job, index)];
    if (job->in.priors)
        memcpy(retry->priors + place * bits, job->in.priors + index * bits,
               bits * sizeof(float));
}

/* The queue as a job of one subcarrier, with the same kinds of input and output as `job`. */
static void describe_queue(lane_retry* retry, const detect_job* job)
{
    detect_job* queue = &retry->job;
    queue->plan = job->plan;
    queue->layout = (period_layout){1, 1, NULL};
    queue->counts_fallbacks = job->counts_fallbacks;
    queue->in = (mimodet_input){
        .count = retry->count,
        .precision = MIMODET_MIXED,
        .y = retry->y,
        .h = retry->h,
        .hold = 1,
        .noise_var = job->in.noise_var,
        .noise_vars = job->in.noise_vars ? retry->noise_vars : NULL,
        .noise_covs = job->in.noise_covs ? (const double*)retry->covs : NULL,
        .noise_hold = 1,
        .priors = job->in.priors ? retry->priors : NULL,
    };
    queue->out = (mimodet_output){
        .labels = job->out.labels ? retry->results : NULL,
        .llrs = job->out.llrs ? retry->results : NULL,
        .equalised = job->out.equalised ? retry->results : NULL,
        .sinr = job->out.sinr ? retry->sinr : NULL,
        .nodes = retry->nodes,
        .status = retry->status,
        .unexplained = retry->unexplained,
        .fallback = retry->fallback,
    };
    job_start(queue);
    queue->periods_per_turn = queue->periods;
}

/* Moves each of the queue's rows, of `words` labels or floats, to its place in `to`. */
static void scatter(const lane_retry* retry, const void* from, size_t words, void* to)
{
    for (size_t i = 0; to && i < retry->count; i++)
        memcpy((char*)to + 4 * words * retry->indices[i], (const char*)from + 4 * words * i,
               4 * words);
}

void retry_now(lane_retry* retry, const detect_job* job, precise_state* precise)
{
    const mimodet_scheme* scheme = job->plan->scheme;
    if (retry->count && !precise->interrupted) {
        for (size_t i = 0; i < retry->count; i++)
            copy_codeword(retry, job, retry->indices[i], i);
        describe_queue(retry, job);
        /* The plain path knows a channel by its index, which means another one in the queue. */
        precise_forget_channel(precise);
        retry->engine->run(retry->workspace, &retry->job, precise, NULL);
        precise_forget_channel(precise);
        scatter(retry, retry->results, scheme->code.symbols, job->out.labels);
        scatter(retry, retry->results, llrs_per_codeword(scheme), job->out.llrs);
        scatter(retry, retry->results, 2 * scheme->code.symbols, job->out.equalised);
        scatter(retry, retry->sinr, scheme->code.symbols, job->out.sinr);
        for (size_t i = 0; i < retry->count; i++) {
            job_report(job, retry->indices[i], retry->nodes[i], retry->status[i]);
            job_report_unexplained(job, retry->indices[i], retry->unexplained[i]);
            if (job->out.fallback)
                job->out.fallback[retry->indices[i]] = retry->fallback[i];
        }
    }
    retry->count = 0;
}

void retry_later(lane_retry* retry, const detect_job* job, precise_state* precise, size_t index)
{
    retry->indices[retry->count++] = index;
    if (retry->count == retry->capacity)
        retry_now(retry, job, precise);
}

void retry_run(lane_retry* retry, detect_job* job, precise_state* precise)
{
    const size_t subcarriers = job->layout.subcarriers;
    for (size_t first, end; !precise->interrupted && job_take_periods(job, &first, &end);)
        for (size_t i = first * subcarriers; i < end * subcarriers && !precise->interrupted;
             i++)
            retry_later(retry, job, precise, i);
    retry_now(retry, job, precise);
}
