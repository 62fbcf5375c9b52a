/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Cuts a job into groups of lanes, and takes each through the stages to its method. */
#include "common/memory.h"
#include "lanes/held.h"
#if HAS_LISTS
#include "lanes/points/methods.h"
#else
#include "lanes/grid/methods.h"
#endif

/* All the memory of one thread. */
typedef struct {
    lane_context context;
    size_t matrix_size;
    int64_t work_of_a_group;              /* roughly, in nodes */
    lane_channel* changing[BATCH_GROUPS]; /* channels that are not held */
    lane_whitener* changing_whiteners[BATCH_GROUPS];
    dcvec* whitening_room;
    held_channels held;
    lane_scratch scratch;
    method_workspace method;
} lane_workspace;

/* The next `bytes` of the memory at `start`. A NULL `start` only counts them. */
static void* take(char* start, size_t* used, size_t bytes)
{
    const size_t offset = *used;
    *used += (bytes + sizeof(vec) - 1) / sizeof(vec) * sizeof(vec);
    return start ? start + offset : NULL;
}

static void* create(const detector_plan* plan, const lane_tables* tables)
{
    const lane_shape shape = shape_of_plan(plan);
    const size_t matrix_size = plan_channel_size(plan);
    const period_layout layout = IS_DOUBLE ? (period_layout){1, 1, NULL} : plan->layout;
    const size_t vlen = layout.vlen;
    const size_t noise_values = 2 * (size_t)shape.n_rx * shape.n_rx;
    const bool demaps_points =
        !plan->scheme->grid.is_gray && plan->scheme->grid.bits <= MAX_LIST_BITS;
    held_channels held =
        size_held_channels(plan, layout, bytes_kept_by(plan->algorithm->lanes));
    lane_context context = {.plan = plan, .tables = tables};
    void* changing[2][BATCH_GROUPS];
    dcvec* whitening_room = NULL;
    char* start = NULL;
    /* The first pass finds the size, and the second the places. */
    for (int pass = 0; pass < 2; pass++) {
        size_t used = sizeof(lane_workspace);
        for (int i = 0; i < BATCH_GROUPS; i++)
            changing[0][i] = take(start, &used, held.slot_bytes);
        context.staged =
            take(start, &used, sizeof(cvec) * (matrix_size + (size_t)shape.n_rx * shape.slots));
        context.spare = take(start, &used, sizeof(cvec) * shape.n_rx * shape.n_tx);
        held.whiteners_ready = take(start, &used, held.whitener_count);
        held.slots = take(start, &used, held.slot_count * held.slot_bytes);
        held.matrices = take(start, &used,
                             held.slot_count ? vlen * matrix_size * sizeof(double complex) : 0);
        held.noise =
            take(start, &used, vlen * sizeof(double) * (held.holds_covs ? noise_values : 1));
        context.point_costs =
            take(start, &used, demaps_points ? sizeof(vec) << plan->scheme->grid.bits : 0);
        whitening_room = take(start, &used, sizeof(dcvec) * lower_index(shape.n_rx + 1, 0));
        for (int i = 0; i < BATCH_GROUPS; i++)
            changing[1][i] = take(start, &used, held.whitener_bytes);
        held.whiteners = take(start, &used, held.whitener_count * held.whitener_bytes);
        start = start ? start : allocate(used);
        if (!start)
            return NULL;
    }
    lane_workspace* work = (lane_workspace*)start;
    work->context = context;
    work->context.scratch = &work->scratch;
    work->matrix_size = matrix_size;
    work->work_of_a_group = plan->scheme->dims * plan->scheme->dims;
    work->whitening_room = whitening_room;
    work->held = held;
    for (int i = 0; i < BATCH_GROUPS; i++) {
        work->changing[i] = changing[0][i];
        work->changing_whiteners[i] = changing[1][i];
    }
#if !HAS_LISTS
    start_method(plan->algorithm->lanes, &work->method);
#endif
    return work;
}

/* Not inlined, so that held and changing channels go through the very same arithmetic. */
static __attribute__((noinline)) void prepare_channel(const lane_context* context,
                                                      const real* matrices,
                                                      const lane_noise* noise,
                                                      lane_channel* restrict channel)
{
    const lane_method method = context->plan->algorithm->lanes;
    hermitian in_registers[IS_UNROLLED];
    hermitian* restrict gram = IS_UNROLLED ? in_registers : context->scratch->matrices;
    form_channel(context, matrices, *noise, gram, channel);
    if (method == LANES_LINEAR)
        build_filter(context, gram, channel);
    else if (method == LANES_ITERATIVE)
        copy_hermitian(gram, shape_of(context).layers, &channel->factors);
    else
        prepare_trees(context, gram, channel);
}

/* Leaves the batch empty. */
static __attribute__((noinline)) void detect_batch(lane_workspace* work, lane_batch* batch)
{
    const lane_context* context = &work->context;
    interrupted_after(context->precise, batch->count * work->work_of_a_group);
    detect_by_method(context, batch, &work->method);
    batch->count = 0;
}

INLINE void add_to_batch(lane_workspace* work, const lane_channel* channel, lane_group group,
                         lane_batch* batch)
{
    batch->channels[batch->count] = channel;
    batch->groups[batch->count] = group;
    if (++batch->count == BATCH_GROUPS)
        detect_batch(work, batch);
}

static const real* changing_matrices(const lane_workspace* work, lane_group group)
{
    const lane_context* context = &work->context;
    const mimodet_input* in = &context->job->in;
    if (in->hold == 1 && !context->job->layout.carriers)
        return adjoining(in->h, in->precision, group, work->matrix_size, context->staged);
    const lane_offsets offsets = item_offsets(context->job, group, in->hold, work->matrix_size);
    return stage(in->h, in->precision, &offsets, work->matrix_size, context->staged);
}

/* Noise that is not held. */
static lane_noise changing_noise(const lane_workspace* work, lane_group group,
                                 lane_whitener* whitener)
{
    const detect_job* job = work->context.job;
    const lane_offsets places = item_offsets(job, group, job->in.noise_hold, 1);
    if (!job->in.noise_covs)
        return (lane_noise){noise_deviations(&work->context, &places), NULL};
    find_whitener(&work->context, &places, work->whitening_room, whitener);
    return (lane_noise){whitener->deviation, whitener};
}

static void run_changing(lane_workspace* work, size_t first, size_t end, bool noise_is_held)
{
    const lane_context* context = &work->context;
    const detect_job* job = context->job;
    const bool noise_varies = job->in.noise_vars || job->in.noise_covs;
    lane_noise noise = {0};
    if (!noise_varies)
        noise = held_noise(context, 0, work->whitening_room, &work->held);
    lane_batch batch = {0};
    for (; first < end && !context->precise->interrupted; first += LANES) {
        const lane_group group = {first, (int)min_size(LANES, end - first)};
        lane_channel* channel = work->changing[batch.count];
        if (noise_varies)
            noise = noise_is_held
                        ? held_noise(context, first % job->layout.subcarriers,
                                     work->whitening_room, &work->held)
                        : changing_noise(work, group, work->changing_whiteners[batch.count]);
        prepare_channel(context, changing_matrices(work, group), &noise, channel);
        add_to_batch(work, channel, group, &batch);
    }
    detect_batch(work, &batch);
}

static const lane_channel* held_slot(lane_workspace* work, size_t row, size_t slot)
{
    const lane_context* context = &work->context;
    const detect_job* job = context->job;
    lane_channel* channel = (lane_channel*)(work->held.slots + slot * work->held.slot_bytes);
    if (slot == work->held.slots_ready) {
        const size_t subcarrier = slot * LANES % job->layout.subcarriers;
        const lane_offsets offsets = offsets_in_row(job, row, subcarrier, work->matrix_size);
        const lane_noise noise =
            held_noise(context, subcarrier, work->whitening_room, &work->held);
        prepare_channel(
            context,
            stage(job->in.h, job->in.precision, &offsets, work->matrix_size, context->staged),
            &noise, channel);
        work->held.slots_ready++;
    }
    return channel;
}

static void run_held(lane_workspace* work, size_t period, size_t end_period)
{
    const detect_job* job = work->context.job;
    const size_t subcarriers = job->layout.subcarriers;
    for (size_t row = period / job->in.hold; period < end_period; row++) {
        const size_t row_end = min_size((row + 1) * job->in.hold, end_period);
        lane_batch batch = {0};
        hold_channels(job, row, &work->held);
        while (period < row_end) {
            if (work->context.precise->interrupted)
                return;
            size_t first = period * subcarriers;
            period = min_size(period + work->held.tile_periods, row_end);
            for (size_t slot = 0; first < period * subcarriers; slot++, first += LANES)
                add_to_batch(
                    work, held_slot(work, row, slot),
                    (lane_group){first, (int)min_size(LANES, period * subcarriers - first)},
                    &batch);
        }
        detect_batch(work, &batch);
    }
}

static bool is_worth_holding(const lane_workspace* work, size_t hold)
{
    return hold >= 2 * work->held.tile_periods || hold > work->context.job->periods;
}

static void run(void* workspace, detect_job* job, precise_state* precise, lane_retry* retry)
{
    lane_workspace* work = workspace;
    work->context.job = job;
    work->context.precise = precise;
    work->context.retry = retry;
    const size_t noise_hold =
        job->in.noise_vars || job->in.noise_covs ? job->in.noise_hold : job->periods + 1;
    const bool holds_noise =
        is_worth_holding(work, noise_hold) && (!job->in.noise_covs || work->held.holds_covs);
    const bool holds_channels = !IS_DOUBLE && holds_noise && work->held.slot_count &&
                                is_worth_holding(work, job->in.hold);
    for (size_t period, end; !precise->interrupted && job_take_periods(job, &period, &end);) {
        for (size_t stop; period < end && !precise->interrupted; period = stop) {
            stop = holds_noise ? min_size((period / noise_hold + 1) * noise_hold, end) : end;
            if (holds_noise)
                hold_noise(job, period / noise_hold, &work->held);
            if (holds_channels)
                run_held(work, period, stop);
            else
                run_changing(work, period * job->layout.subcarriers,
                             stop * job->layout.subcarriers, holds_noise);
        }
    }
#if !HAS_LISTS
    finish_method(&work->context, &work->method);
#endif
}

const lane_engine ENGINE_NAME = {IS_DOUBLE, fits, create_tables, destroy_tables, create, run};
