/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The steps of LDPC decoding, for a group of frames that share the vectors' lanes. A set of
 * frames is a word with a bit for each. */
#pragma once

#include "coding/ldpc/code.h"

enum { MAX_GROUP_FRAMES = 64 };

typedef struct ldpc_decoder ldpc_decoder;

/* For frames of up to `max_n` sent bits. NULL if memory is short or mimodet_isa() fails. */
STAGE_API ldpc_decoder* ldpc_decoder_create(const ldpc_code* code, int max_n);
STAGE_API void ldpc_decoder_destroy(ldpc_decoder* decoder);

STAGE_API int ldpc_group_frames(const ldpc_decoder* decoder);

/* Begins a group, with no messages and no frames. */
STAGE_API void ldpc_start(ldpc_decoder* decoder);

/* The LLRs of a frame's distinct bits, each with its copies added. Valid until the next call.
 */
const float* ldpc_summed_llrs(ldpc_decoder* decoder, const rate_matching* sent,
                              const float* llrs);

/* Puts a frame in the group, with its LLRs times `scale`. */
STAGE_API void ldpc_load(ldpc_decoder* decoder, int frame, const rate_matching* sent,
                         const float* llrs, float scale);

/* Replaces a frame's LLRs, and keeps its messages. */
STAGE_API void ldpc_reload(ldpc_decoder* decoder, int frame, const float* llrs);

/* Where a frame's results go. Either may be NULL. */
typedef struct {
    uint8_t* bits;
    float* extrinsic;
} ldpc_results;

/* Iterates until all checks of each of `frames` hold, and returns those for which they did.
 * Each frame's results, by its number in the group, are those of the iteration at which it
 * ended. */
STAGE_API uint64_t ldpc_run(ldpc_decoder* decoder, uint64_t frames, int iterations,
                            const ldpc_results* results);
