/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "streams/slip_watch.h"

static void drop_trial(slip_watch* watch)
{
    aligner_destroy(watch->trial);
    watch->trial = NULL;
}

static void run_trial(slip_watch* watch)
{
    aligned_run run;
    while (!watch->delay && aligner_take(watch->trial, SIZE_MAX, &run))
        watch->delay = aligner_delay(watch->trial);
    const uint64_t doubt = aligner_longest_doubt(watch->trial, true);
    watch->longest_doubt = doubt > watch->longest_doubt ? doubt : watch->longest_doubt;
}

/* Text that is out of step by whole bytes has only a third of its bits wrong. */
static bool are_many(uint64_t errors, uint64_t bits)
{
    return 4 * errors > bits;
}

/* A search is slow, so the watch ends once it has found a delay, or tried all in vain. */
static bool has_verdict(const slip_watch* watch)
{
    return watch->delay || watch->longest_doubt >= LONGEST_DELAY;
}

void watch_run(slip_watch* watch, const aligned_run* run, uint64_t bits, uint64_t errors)
{
    if (has_verdict(watch) || (!watch->trial && !are_many(errors, bits)))
        return;
    if (!watch->trial) {
        aligner_config config = watch->config;
        config.is_packed = false;
        config.follows_slips = true;
        watch->trial = aligner_create(&config);
    }
    const size_t items = run->codewords * watch->config.codeword_items;
    if (!watch->trial || !aligner_push(watch->trial, SENT_SIDE, run->sent, items) ||
        !aligner_push(watch->trial, DETECTED_SIDE, run->detected, items)) {
        drop_trial(watch);
        return;
    }
    run_trial(watch);
    watch->bits += bits;
    watch->errors += errors;
    if (watch->bits < WATCHED_BITS)
        return;
    if (has_verdict(watch) || !are_many(watch->errors, watch->bits))
        drop_trial(watch);
    watch->bits = watch->errors = 0;
}

void end_watch(slip_watch* watch)
{
    if (!watch->trial)
        return;
    aligner_end(watch->trial, SENT_SIDE);
    aligner_end(watch->trial, DETECTED_SIDE);
    run_trial(watch);
    drop_trial(watch);
}
