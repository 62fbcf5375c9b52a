/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Parts a stream of cycles into training sequences and data, and keeps it in step with them.
 *
 * If the pilots come late, it drops that many samples, and if they come early, it adds zeros.
 * Each cycle so gives the same amount of data, and later data keeps the place that it was sent
 * in. */
#pragma once

#include "estimation/pilot_search.h"

typedef struct deframer deframer;

/* The caller keeps `known`. NULL if memory is short. */
STAGE_API deframer* deframer_create(const training* known, uint64_t data_items);
STAGE_API void deframer_destroy(deframer* state);
STAGE_API void deframer_restart(deframer* state);

typedef struct {
    size_t read, written; /* samples of each antenna */
    const sample*
        pilots; /* (n_rx, slots, subcarriers), if this step ended a training sequence */
    pilot_verdict verdict; /* with `pilots` */
} deframer_step;

/* Goes as far as the end of the pilots or of the data. `available` and `room` are not 0. */
STAGE_API deframer_step deframer_run(deframer* state, const sample* const* y, size_t available,
                                     sample* const* data, size_t room);
