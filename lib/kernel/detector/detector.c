/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "algorithms/registry.h"
#include "common/denormals.h"
#include "common/error.h"
#include "common/memory.h"
#include "detector/path.h"
#include "detector/thread_pool.h"
#include "lanes/engine.h"
#include "precise/precise.h"
#include <stdio.h>

/* Many turns share out a call evenly, and long ones let the processor fetch ahead. */
enum { TURNS_A_CALL = 128, MIN_CODEWORDS_A_TURN = 256 };

typedef struct {
    precise_state* precise;
    void* lanes;
} workspace;

struct mimodet_detector {
    detect_job job;
    detector_plan plan;
    const lane_engine* engine; /* NULL if the plan has no vector path */
    lane_tables tables;
    thread_pool* pool;
    workspace workspaces[MIMODET_MAX_THREADS];
    mimodet_detector* twin; /* or NULL; see path.h */
};

static bool check_rank(const algorithm* chosen, const mimodet_scheme* scheme)
{
    const int observed = 2 * scheme->n_rx * scheme->code.slots;
    if (observed >= scheme->dims)
        return true;
    char complaint[100];
    snprintf(complaint, sizeof complaint,
             "cannot separate %d real dimensions with the %d that n_rx = %d receives",
             scheme->dims, observed, scheme->n_rx);
    return require_ability(chosen, MIMODET_BEARS_FEW_ANTENNAS, complaint);
}

static bool check_constellations(const algorithm* chosen, const mimodet_scheme* scheme)
{
    return !scheme->list_count ||
           require_ability(chosen, MIMODET_BEARS_ANY_CONSTELLATION,
                           "needs symbols that share one evenly spaced grid");
}

static bool check_log_map(const detector_plan* plan)
{
    const mimodet_scheme* scheme = plan->scheme;
    const int bits = bits_per_codeword(scheme);
    const bool is_small_pair = scheme->code.symbols <= 2 && scheme->grid.bits <= MAX_LIST_BITS;
    if (twin_sums_exactly(plan) && bits > MIMODET_MAX_LOG_MAP_BITS && !is_small_pair)
        return fail(
            "exact log-MAP by \"%s\" would try 2^%d codewords, and the limit is 2^%d; use "
            "\"lord\", which comes close",
            plan->algorithm->name, bits, MIMODET_MAX_LOG_MAP_BITS);
    const bool has_tree =
        plan->algorithm->lanes == LANES_SEARCH || plan->algorithm->lanes == LANES_LORD;
    if (has_tree && !scheme->grid.is_gray && scheme->grid.bits > MAX_LIST_BITS)
        return fail(
            "log-MAP by \"%s\" needs Gray labels above %d points; use \"ep\" or \"mmse\"",
            plan->algorithm->name, MIMODET_MAX_POINTS);
    return require_ability(plan->algorithm, MIMODET_GIVES_LOG_MAP, "has no log-MAP LLRs");
}

static bool check_abilities(const detect_job* job)
{
    const algorithm* chosen = job->plan->algorithm;
    return (!job->out.llrs ||
            require_ability(chosen, MIMODET_GIVES_LLRS, "has no soft output")) &&
           (!job->out.llrs || !job->plan->is_log_map || check_log_map(job->plan)) &&
           (!job->out.equalised ||
            require_ability(chosen, MIMODET_EQUALISES, "is no linear equaliser")) &&
           (!job->in.priors || require_ability(chosen, MIMODET_TAKES_PRIORS,
                                               "lacks the soft input that priors need"));
}

static bool build(mimodet_detector* detector, const mimodet_scheme* scheme,
                  const algorithm* chosen, const mimodet_options* options)
{
    if (!chosen || !check_constellations(chosen, scheme) ||
        !plan_build(&detector->plan, scheme, chosen, options) ||
        !check_rank(chosen, detector->plan.scheme) || !mimodet_isa())
        return false;
    detector->engine =
        plan_suits_lanes(&detector->plan) ? lane_engine_for(&detector->plan) : NULL;
    if (detector->engine && !lane_tables_build(&detector->tables, &detector->plan))
        return false;
    for (int thread = 0; thread < options->threads; thread++) {
        workspace* own = &detector->workspaces[thread];
        own->precise = precise_create(&detector->plan);
        if (detector->engine)
            own->lanes = detector->engine->create(&detector->plan, &detector->tables);
        if (!own->precise || (detector->engine && !own->lanes))
            return fail("out of memory for a detector with %d threads and %zu subcarriers",
                        options->threads, options->subcarriers);
    }
    if (options->threads > 1)
        detector->pool = thread_pool_create(options->threads);
    return options->threads == 1 || detector->pool;
}

static void release(mimodet_detector* detector)
{
    if (!detector)
        return;
    thread_pool_destroy(detector->pool);
    for (int thread = 0; thread < MIMODET_MAX_THREADS; thread++) {
        volk_free(detector->workspaces[thread].precise);
        volk_free(detector->workspaces[thread].lanes);
    }
    lane_tables_release(&detector->tables);
    plan_release(&detector->plan);
    volk_free(detector);
}

static mimodet_detector* create(const mimodet_scheme* scheme, const algorithm* chosen,
                                const mimodet_options* options)
{
    mimodet_detector* detector = scheme ? allocate_zeros(1, sizeof *detector) : NULL;
    if (!detector)
        fail(scheme ? "out of memory for the detector" : "scheme is NULL");
    else if (build(detector, scheme, chosen, options))
        return detector;
    release(detector);
    return NULL;
}

mimodet_detector* mimodet_detector_create(const mimodet_scheme* scheme,
                                          const mimodet_options* options)
{
    mimodet_options full = MIMODET_OPTIONS_INIT;
    if (options && !adopt_struct(&full, sizeof full, options, "options"))
        return NULL;
    mimodet_detector* detector = create(scheme, find_algorithm(full.algorithm), &full);
    const detector_plan* plan = detector ? &detector->plan : NULL;
    if (!plan || !(twin_sums_exactly(plan) || twin_needs_point_list(plan)))
        return detector;
    mimodet_scheme* own =
        twin_needs_point_list(plan) ? scheme_as_point_list(scheme) : scheme_retain(scheme);
    if (own)
        detector->twin = create(
            own, twin_sums_exactly(plan) ? &algorithm_exact_log_map : plan->algorithm, &full);
    mimodet_scheme_destroy(own);
    if (detector->twin)
        return detector;
    release(detector);
    return NULL;
}

void mimodet_detector_destroy(mimodet_detector* detector)
{
    release(detector ? detector->twin : NULL);
    release(detector);
}

int mimodet_detector_set_noise_model(mimodet_detector* detector, double tx_evm,
                                     const double* noise_cov)
{
    bool done = detector || fail("detector is NULL");
    for (; done && detector; detector = detector->twin)
        done = plan_set_noise_model(&detector->plan, tx_evm, noise_cov);
    return done ? 0 : -1;
}

int mimodet_detector_set_csi_error(mimodet_detector* detector, double csi_error,
                                   double channel_gain)
{
    bool done = detector || fail("detector is NULL");
    for (; done && detector; detector = detector->twin)
        done = plan_set_csi_error(&detector->plan, csi_error, channel_gain);
    return done ? 0 : -1;
}

static void ask_caller(void* context)
{
    job_is_interrupted(&((mimodet_detector*)context)->job, true);
}

static void work(void* context, int thread)
{
    mimodet_detector* detector = context;
    detect_job* job = &detector->job;
    const workspace* own = &detector->workspaces[thread];
    const uint64_t callers_mode = flush_denormals();
    precise_start_job(own->precise, job, thread == 0);
    if (detector->engine && job_suits_lanes(job))
        detector->engine->run(own->lanes, job, own->precise);
    else
        precise_run(own->precise, job);
    set_float_mode(callers_mode);
}

static int run(mimodet_detector* detector, const mimodet_input* input,
               const mimodet_output* output, int32_t* corners)
{
    if (!detector) {
        fail("detector is NULL");
        return -1;
    }
    detect_job* job = &detector->job;
    if (!job_describe(job, &detector->plan, input, output, corners) || !check_abilities(job))
        return -1;
    if (detector->twin && job_suits_twin(job)) {
        detector = detector->twin;
        job = &detector->job;
        if (!job_describe(job, &detector->plan, input, output, corners))
            return -1;
    }
    job->counts_fallbacks =
        job->plan->algorithm->lanes != LANES_NONE && !asks_for_double_precision(job);
    const size_t turn =
        (MIN_CODEWORDS_A_TURN + job->in.count / TURNS_A_CALL - 1) / job->layout.subcarriers + 1;
    const bool shared = detector->pool && job->periods > turn;
    job->periods_per_turn = shared ? turn : job->periods;
    if (shared)
        thread_pool_run(detector->pool, work, ask_caller, detector);
    else
        work(detector, 0);
    if (!job_is_interrupted(job, false))
        return 0;
    fail("the call was interrupted");
    return -1;
}

int mimodet_detect(mimodet_detector* detector, const mimodet_input* input,
                   const mimodet_output* output)
{
    return run(detector, input, output, NULL);
}

int mimodet_zero_sphere_box(mimodet_detector* detector, const mimodet_input* input,
                            int32_t* corners)
{
    const mimodet_output nothing = MIMODET_OUTPUT_INIT;
    return run(detector, input, &nothing, corners);
}
