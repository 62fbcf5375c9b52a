/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Tells whether two streams that are counted item for item are out of step. While many bits
 * are wrong, it lets an aligner look for a delay that fits; at other times it costs nothing. */
#pragma once

#include "streams/aligner.h"

/* The watch judges about this many bits at a time, so a run should be no longer. */
enum { WATCHED_BITS = 512 };

typedef struct {
    aligner_config config; /* of the aligner whose runs it sees */
    aligner* trial;        /* NULL while the errors are few */
    uint64_t bits, errors; /* since the last verdict */
    int64_t delay;         /* the first that was found, in items; 0 until then */
    uint64_t longest_doubt;
} slip_watch;

STAGE_API void watch_run(slip_watch* watch, const aligned_run* run, uint64_t bits,
                         uint64_t errors);

/* Settles the search under way, and releases its memory. */
STAGE_API void end_watch(slip_watch* watch);
