/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "algorithms/registry.h"
#include "common/denormals.h"
#include "common/error.h"
#include "common/memory.h"
#include "detector/thread_pool.h"
#include "detector/whitener.h"
#include "lanes/engine.h"
#include "precise/precise.h"
#include <stdio.h>

/* Many turns share out a call evenly, and long ones let the processor fetch ahead. */
enum { TURNS_A_CALL = 128, MIN_CODEWORDS_A_TURN = 256 };

typedef struct {
    precise_state* precise;
    void* lanes;
    whitener* whitening;
} workspace;

struct mimodet_detector {
    detector_plan plan;
    const lane_engine* engine; /* NULL if the plan has no vector path */
    lane_tables tables;
    thread_pool* pool;
    workspace workspaces[MIMODET_MAX_THREADS];
    detect_job job;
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

static bool check_abilities(const detect_job* job)
{
    const algorithm* chosen = job->plan->algorithm;
    return (!job->out.llrs ||
            require_ability(chosen, MIMODET_GIVES_LLRS, "has no soft output")) &&
           (!job->out.equalised ||
            require_ability(chosen, MIMODET_EQUALISES, "is no linear equaliser")) &&
           (!job->in.priors || require_ability(chosen, MIMODET_TAKES_PRIORS,
                                               "lacks the soft input that priors need"));
}

static bool build(mimodet_detector* detector, const mimodet_scheme* scheme,
                  const mimodet_options* options)
{
    const algorithm* chosen = find_algorithm(options->algorithm);
    if (!chosen || !check_constellations(chosen, scheme) ||
        !plan_build(&detector->plan, scheme, chosen, options) ||
        !check_rank(chosen, detector->plan.scheme) ||
        !choose_lane_engine(&detector->plan, &detector->engine) ||
        (detector->engine && !lane_tables_build(&detector->tables, &detector->plan)))
        return false;
    for (int thread = 0; thread < options->threads; thread++) {
        workspace* own = &detector->workspaces[thread];
        own->precise = precise_create(&detector->plan);
        own->whitening = whitener_create(&detector->plan);
        if (detector->engine)
            own->lanes = detector->engine->create(&detector->plan, &detector->tables);
        if (!own->precise || !own->whitening || (detector->engine && !own->lanes))
            return fail("out of memory for a detector with %d threads and %zu subcarriers",
                        options->threads, options->subcarriers);
    }
    if (options->threads > 1)
        detector->pool = thread_pool_create(options->threads);
    return options->threads == 1 || detector->pool;
}

mimodet_detector* mimodet_detector_create(const mimodet_scheme* scheme,
                                          const mimodet_options* options)
{
    mimodet_options full = MIMODET_OPTIONS_INIT;
    if (options && !adopt_struct(&full, sizeof full, options, "options"))
        return NULL;
    mimodet_detector* detector = scheme ? allocate_zeros(1, sizeof *detector) : NULL;
    if (!detector) {
        fail(scheme ? "out of memory for the detector" : "scheme is NULL");
        return NULL;
    }
    if (build(detector, scheme, &full))
        return detector;
    mimodet_detector_destroy(detector);
    return NULL;
}

void mimodet_detector_destroy(mimodet_detector* detector)
{
    if (!detector)
        return;
    thread_pool_destroy(detector->pool);
    for (int thread = 0; thread < MIMODET_MAX_THREADS; thread++) {
        volk_free(detector->workspaces[thread].precise);
        volk_free(detector->workspaces[thread].lanes);
        volk_free(detector->workspaces[thread].whitening);
    }
    lane_tables_release(&detector->tables);
    plan_release(&detector->plan);
    volk_free(detector);
}

int mimodet_detector_set_noise_model(mimodet_detector* detector, double tx_evm,
                                     const double* noise_cov)
{
    const bool done = detector ? plan_set_noise_model(&detector->plan, tx_evm, noise_cov)
                               : fail("detector is NULL");
    return done ? 0 : -1;
}

int mimodet_detector_set_csi_error(mimodet_detector* detector, double csi_error,
                                   double channel_gain)
{
    const bool done = detector ? plan_set_csi_error(&detector->plan, csi_error, channel_gain)
                               : fail("detector is NULL");
    return done ? 0 : -1;
}

static void ask_caller(void* context)
{
    job_is_interrupted(&((mimodet_detector*)context)->job, true);
}

static bool suits_lanes(const detect_job* job)
{
    const lane_method method = job->plan->algorithm->lanes;
    if (job->in.precision == MIMODET_DOUBLE || job->out.flops || job->corners)
        return false;
    /* K-best's lists depend on the precision, and only `y` has the layout that is rounded. */
    if (job->in.precision == MIMODET_MIXED && (method == LANES_KBEST || !job->in.y))
        return false;
    const mimodet_scheme* scheme = job->plan->scheme;
    return !job->in.priors ||
           (method != LANES_SEARCH && (scheme->grid.is_gray || scheme->list_count));
}

static void take_path(const mimodet_detector* detector, const workspace* own, detect_job* job)
{
    precise_forget_channel(own->precise);
    if (detector->engine && suits_lanes(&detector->job))
        detector->engine->run(own->lanes, job, own->precise);
    else
        precise_run(own->precise, job);
}

static void whiten_and_take_path(const mimodet_detector* detector, const workspace* own,
                                 detect_job* job)
{
    const size_t subcarriers = job->layout.subcarriers;
    for (size_t first, end;
         !own->precise->interrupted && job_take_periods(job, &first, &end);) {
        for (first *= subcarriers; first < end * subcarriers && !own->precise->interrupted;) {
            detect_job* part = whiten_codewords(own->whitening, job, first, end * subcarriers);
            take_path(detector, own, part);
            first += part->in.count;
            interrupted_after(own->precise, (int64_t)part->in.count * own->precise->rows);
        }
    }
}

static void work(void* context, int thread)
{
    mimodet_detector* detector = context;
    detect_job* job = &detector->job;
    const workspace* own = &detector->workspaces[thread];
    const uint64_t callers_mode = flush_denormals();
    precise_start_job(own->precise, job, thread == 0);
    (job->in.noise_covs ? whiten_and_take_path : take_path)(detector, own, job);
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
