/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The second try. Codewords that single precision leaves in doubt are copied side by side, and
 * go through an engine of doubles as a small job of their own. */
#pragma once

#include "lanes/engine.h"

/* One thread's queue and workspace. NULL if memory is short. */
lane_retry* retry_create(const lane_engine* engine, const detector_plan* plan,
                         const lane_tables* tables);
void retry_destroy(lane_retry* retry);

/* Queues a codeword of the job, and detects the queue if that fills it. */
void retry_later(lane_retry* retry, const detect_job* job, precise_state* precise,
                 size_t index);

/* Detects the queue, and writes its results into the job's arrays. */
void retry_now(lane_retry* retry, const detect_job* job, precise_state* precise);

/* Takes a whole job through the doubles, with no first try. */
void retry_run(lane_retry* retry, detect_job* job, precise_state* precise);
