/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "algorithms/registry.h"
#include "common/denormals.h"
#include "common/error.h"
#include "common/memory.h"
#include "detector/path.h"
#include "detector/thread_pool.h"
#include "lanes/retry.h"
#include "precise/precise.h"
#include <stdio.h>

/* Many turns share out a call evenly, and long ones let the processor fetch ahead. */
enum { TURNS_A_CALL = 128, MIN_CODEWORDS_A_TURN = 256 };

typedef struct {
    precise_state* precise;
    void* lanes;
    lane_retry* retry;
} workspace;

/* The engine is NULL if the plan or the instruction set has none. */
typedef struct {
    const lane_engine* engine;
    lane_tables* tables;
} vector_path;

struct mimodet_detector {
    detect_job job;
    detector_plan plan;
    vector_path floats, doubles;
    thread_pool* pool;
    workspace workspaces[MIMODET_MAX_THREADS];
    mimodet_detector* delegates[DELEGATES]; /* each may be NULL; see path.h */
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
    if (needs_exact_sums(plan) && bits > MIMODET_MAX_LOG_MAP_BITS && !is_small_pair)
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

static bool find_path(vector_path* path, const detector_plan* plan, bool is_double)
{
    path->engine = plan_suits_lanes(plan) ? lane_engine_for(plan, is_double) : NULL;
    return !path->engine || (path->tables = path->engine->create_tables(plan)) ||
           fail("out of memory for the detector");
}

static bool create_workspace(const mimodet_detector* detector, workspace* work)
{
    const vector_path *floats = &detector->floats, *doubles = &detector->doubles;
    work->precise = precise_create(&detector->plan);
    if (floats->engine)
        work->lanes = floats->engine->create(&detector->plan, floats->tables);
    if (doubles->engine)
        work->retry = retry_create(doubles->engine, &detector->plan, doubles->tables);
    return work->precise && !floats->engine == !work->lanes && !doubles->engine == !work->retry;
}

static bool build(mimodet_detector* detector, const mimodet_scheme* scheme,
                  const algorithm* chosen, const mimodet_options* options)
{
    if (!chosen || !check_constellations(chosen, scheme) ||
        !plan_build(&detector->plan, scheme, chosen, options) ||
        !check_rank(chosen, detector->plan.scheme) || !mimodet_isa())
        return false;
    if (!find_path(&detector->floats, &detector->plan, false) ||
        !find_path(&detector->doubles, &detector->plan, true))
        return false;
    for (int thread = 0; thread < options->threads; thread++) {
        if (!create_workspace(detector, &detector->workspaces[thread]))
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
        retry_destroy(detector->workspaces[thread].retry);
    }
    if (detector->floats.engine)
        detector->floats.engine->destroy_tables(detector->floats.tables);
    if (detector->doubles.engine)
        detector->doubles.engine->destroy_tables(detector->doubles.tables);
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

static bool create_delegates(mimodet_detector* detector, const mimodet_scheme* scheme,
                             mimodet_options options)
{
    const detector_plan* plan = &detector->plan;
    if (needs_exact_sums(plan) || needs_point_list(plan)) {
        mimodet_scheme* other =
            needs_point_list(plan) ? scheme_as_point_list(scheme) : scheme_retain(scheme);
        if (other)
            detector->delegates[FOR_PRIORS] = create(
                other, needs_exact_sums(plan) ? &algorithm_exact_log_map : plan->algorithm,
                &options);
        mimodet_scheme_destroy(other);
        return detector->delegates[FOR_PRIORS];
    }
    if (!ml_lists_for_lord(plan))
        return true;
    options.max_nodes = 0;
    detector->delegates[FOR_MAX_LOG] = create(scheme, find_algorithm("ml"), &options);
    return detector->delegates[FOR_MAX_LOG];
}

mimodet_detector* mimodet_detector_create(const mimodet_scheme* scheme,
                                          const mimodet_options* options)
{
    mimodet_options full = MIMODET_OPTIONS_INIT;
    if (options && !adopt_struct(&full, sizeof full, options, "options"))
        return NULL;
    mimodet_detector* detector = create(scheme, find_algorithm(full.algorithm), &full);
    if (!detector || create_delegates(detector, scheme, full))
        return detector;
    release(detector);
    return NULL;
}

void mimodet_detector_destroy(mimodet_detector* detector)
{
    for (int role = 0; detector && role < DELEGATES; role++)
        release(detector->delegates[role]);
    release(detector);
}

int mimodet_detector_set_noise_model(mimodet_detector* detector, double tx_evm,
                                     const double* noise_cov)
{
    bool done = detector ? plan_set_noise_model(&detector->plan, tx_evm, noise_cov)
                         : fail("detector is NULL");
    for (int role = 0; detector && done && role < DELEGATES; role++)
        if (detector->delegates[role])
            done = plan_set_noise_model(&detector->delegates[role]->plan, tx_evm, noise_cov);
    return done ? 0 : -1;
}

int mimodet_detector_set_csi_error(mimodet_detector* detector, double csi_error,
                                   double channel_gain)
{
    bool done = detector ? plan_set_csi_error(&detector->plan, csi_error, channel_gain)
                         : fail("detector is NULL");
    for (int role = 0; detector && done && role < DELEGATES; role++)
        if (detector->delegates[role])
            done =
                plan_set_csi_error(&detector->delegates[role]->plan, csi_error, channel_gain);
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
    if (own->lanes && job_suits_lanes(job) && job_suits_floats(job)) {
        detector->floats.engine->run(own->lanes, job, own->precise, own->retry);
        if (own->retry)
            retry_now(own->retry, job, own->precise);
    } else if (own->retry && job_suits_lanes(job)) {
        retry_run(own->retry, job, own->precise);
    } else {
        precise_run(own->precise, job);
    }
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
    const delegate_role role = delegate_for(job);
    if (role != DELEGATES && detector->delegates[role]) {
        detector = detector->delegates[role];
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
