/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Cuts a job into groups of lanes, and keeps the factorisations of held channels. */
#include "common/memory.h"
#if HAS_LISTS
#include "lanes/point_methods.h"
#else
#include "lanes/grid_methods.h"
#endif

enum { ROOM_COUNT = __COUNTER__ }; /* one for each LOCAL() */

/* Beyond this, held channels are factorised again for each period. */
static const size_t max_held_bytes = (size_t)128 << 20;

/* A tile is the fewest periods after which the lanes meet the same subcarriers again. Each of
 * its groups has a slot for its channels. */
typedef struct {
    size_t tile_periods, slot_count;
    char* slots;
    size_t slots_ready;
    /* What the slots were made from. The caller's copy may have changed by the next call. */
    void* matrices;
    mimodet_precision precision;
    double noise_var;
    bool has_noise_vars;
    double* noise_vars;
    unsigned noise_model_version;
} held_channels;

typedef struct {
    lane_context context;
    size_t channel_bytes, matrix_size;
    int64_t work_of_a_group; /* roughly, in nodes */
    lane_channel* changing;  /* two of them */
    held_channels held;
    method_state method;
} lane_workspace;

static void* create(const detector_plan* plan, const lane_tables* tables)
{
    const lane_shape shape = shape_of_plan(plan);
    const size_t subcarriers = plan->layout.subcarriers;
    const size_t matrix_size = plan_channel_size(plan);
    const size_t channel_bytes =
        sizeof(lane_channel) + distortion_offset(shape, shape.channels) * sizeof(vec);
    held_channels held = {.tile_periods = 1};
    /* A long period wastes little on a last group that is not full. */
    while (subcarriers < 8 * LANES && held.tile_periods * subcarriers % LANES)
        held.tile_periods++;
    held.slot_count = (held.tile_periods * subcarriers + LANES - 1) / LANES;
    if (held.slot_count * channel_bytes > max_held_bytes)
        held.slot_count = 0;
    const size_t copies = held.slot_count ? plan->layout.vlen : 0;
    const size_t matrices_bytes = copies * matrix_size * sizeof(double complex);
    const size_t staged_bytes = sizeof(cvec) * (matrix_size + (size_t)shape.n_rx * shape.slots);
    const size_t spare_bytes = sizeof(cvec) * shape.n_rx * shape.n_tx;

    lane_workspace* work = allocate(
        sizeof *work + (2 + held.slot_count) * channel_bytes + staged_bytes + spare_bytes +
        (size_t)ROOM_COUNT * LANE_ROOM_BYTES + matrices_bytes + copies * sizeof(double));
    if (!work)
        return NULL;
    held.slots = (char*)(work + 1) + 2 * channel_bytes;
    char* staged = held.slots + held.slot_count * channel_bytes;
    char* rooms = staged + staged_bytes + spare_bytes;
    held.matrices = rooms + (size_t)ROOM_COUNT * LANE_ROOM_BYTES;
    held.noise_vars = (double*)((char*)held.matrices + matrices_bytes);
    work->context = (lane_context){.plan = plan,
                                   .tables = tables,
                                   .staged = (float*)staged,
                                   .spare = (cvec*)(staged + staged_bytes),
                                   .rooms = rooms};
    work->channel_bytes = channel_bytes;
    work->matrix_size = matrix_size;
    work->work_of_a_group = plan->scheme->dims * plan->scheme->dims;
    work->changing = (lane_channel*)(work + 1);
    work->held = held;
#if !HAS_LISTS
    start_method(plan->algorithm->lanes, &work->method);
#endif
    return work;
}

static __attribute__((noinline)) void
detect_group(lane_workspace* work, const lane_channel* channel, lane_group group)
{
    const lane_context* context = &work->context;
    interrupted_after(context->precise, work->work_of_a_group);
    detect_by_method(context, channel, group, &work->method);
}

static const float* changing_matrices(const lane_workspace* work, lane_group group)
{
    const lane_context* context = &work->context;
    const mimodet_input* in = &context->job->in;
    if (in->hold == 1 && !context->job->layout.carriers)
        return adjoining(in->h, in->precision, group, work->matrix_size, context->staged);
    const lane_offsets offsets = item_offsets(context->job, group, in->hold, work->matrix_size);
    return stage(in->h, in->precision, &offsets, work->matrix_size, context->staged);
}

static void run_changing(lane_workspace* work, size_t first, size_t end)
{
    const lane_context* context = &work->context;
    const vec shared_deviation = load_noise_deviation(context, (lane_group){first, 1});
    lane_channel* ready = work->changing;
    lane_channel* next = (lane_channel*)((char*)ready + work->channel_bytes);
    lane_group waiting = {0};
    /* A group's channel is prepared a step ahead, so that its chain of divisions runs beside
     * the detection of the group before. */
    while ((first < end || waiting.count) && !context->precise->interrupted) {
        const lane_group group = {first, (int)min_size(LANES, end - first)};
        if (group.count)
            prepare_channel(context, changing_matrices(work, group),
                            context->job->in.noise_vars ? load_noise_deviation(context, group)
                                                        : shared_deviation,
                            next);
        if (waiting.count)
            detect_group(work, ready, waiting);
        lane_channel* used = ready;
        ready = next;
        next = used;
        waiting = group;
        first += group.count;
    }
}

static void hold_channels(lane_workspace* work, size_t set)
{
    const detect_job* job = work->context.job;
    held_channels* held = &work->held;
    const size_t bytes =
        job->layout.vlen * work->matrix_size *
        (job->in.precision == MIMODET_FLOAT ? sizeof(float complex) : sizeof(double complex));
    const char* matrices = (const char*)job->in.h + set * bytes;
    const size_t noise_bytes = job->layout.vlen * sizeof(double);
    const bool same_noise =
        held->slots_ready &&
        (job->in.noise_vars
             ? held->has_noise_vars &&
                   memcmp(held->noise_vars, job->in.noise_vars, noise_bytes) == 0
             : !held->has_noise_vars && held->noise_var == job_noise_var(job, 0));
    if (same_noise && held->precision == job->in.precision &&
        held->noise_model_version == job->plan->noise_model_version &&
        memcmp(held->matrices, matrices, bytes) == 0)
        return;
    memcpy(held->matrices, matrices, bytes);
    if (job->in.noise_vars)
        memcpy(held->noise_vars, job->in.noise_vars, noise_bytes);
    held->noise_var = job_noise_var(job, 0);
    held->has_noise_vars = job->in.noise_vars != NULL;
    held->noise_model_version = job->plan->noise_model_version;
    held->precision = job->in.precision;
    held->slots_ready = 0;
}

static const lane_channel* held_slot(lane_workspace* work, size_t set, size_t slot)
{
    const lane_context* context = &work->context;
    const period_layout* layout = &context->job->layout;
    const size_t subcarriers = layout->subcarriers;
    lane_channel* channel = (lane_channel*)(work->held.slots + slot * work->channel_bytes);
    if (slot == work->held.slots_ready) {
        lane_offsets carriers, offsets;
        size_t subcarrier = slot * LANES % subcarriers;
        for (int lane = 0; lane < LANES; lane++) {
            carriers.of[lane] = job_carrier(context->job, subcarrier);
            offsets.of[lane] = (set * layout->vlen + carriers.of[lane]) * work->matrix_size;
            subcarrier = subcarrier + 1 < subcarriers ? subcarrier + 1 : 0;
        }
        prepare_channel(context,
                        stage(context->job->in.h, context->job->in.precision, &offsets,
                              work->matrix_size, context->staged),
                        noise_deviations(context, &carriers), channel);
        work->held.slots_ready++;
    }
    return channel;
}

static void run_held(lane_workspace* work, size_t period, size_t end_period)
{
    const size_t hold = work->context.job->in.hold;
    const size_t subcarriers = work->context.job->layout.subcarriers;
    for (size_t set = period / hold; period < end_period; set++) {
        const size_t set_end = min_size((set + 1) * hold, end_period);
        hold_channels(work, set);
        while (period < set_end) {
            if (work->context.precise->interrupted)
                return;
            size_t first = period * subcarriers;
            period = min_size(period + work->held.tile_periods, set_end);
            for (size_t slot = 0; first < period * subcarriers; slot++, first += LANES)
                detect_group(
                    work, held_slot(work, set, slot),
                    (lane_group){first, (int)min_size(LANES, period * subcarriers - first)});
        }
    }
}

static void run(void* workspace, detect_job* job, precise_state* precise)
{
    lane_workspace* work = workspace;
    work->context.job = job;
    work->context.precise = precise;
    const bool held =
        work->held.slot_count && (!job->in.noise_vars || job->in.noise_hold > job->periods) &&
        (job->in.hold >= 2 * work->held.tile_periods || job->in.hold > job->periods);
    for (size_t first, end; !precise->interrupted && job_take_periods(job, &first, &end);) {
        if (held)
            run_held(work, first, end);
        else
            run_changing(work, first * job->layout.subcarriers, end * job->layout.subcarriers);
    }
#if !HAS_LISTS
    finish_method(&work->context, &work->method);
#endif
}

const lane_engine ENGINE_NAME = {fits, create, run};
