/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Pairs each sent codeword with the one that was detected for it.
 *
 * To follow slips, it sums the evidence against the present delay, as in Page's CUSUM test.
 * Once that is large, it searches an ever longer stretch, until the data fits the same delay
 * again or slip_search.h finds another. So a burst of errors stays a burst of errors, and only
 * items that one stream lacks are left out. The result does not depend on how calls cut the
 * streams.
 */
#pragma once

#include "common/samples.h"

typedef enum { SENT_SIDE, DETECTED_SIDE } stream_side;

/* In items. A loss may be four times as long. */
enum { LONGEST_DELAY = 1 << 20 };

typedef struct {
    size_t item_bytes; /* 1 or 4 */
    int item_bits;     /* the lowest of an item that always carry data */
    size_t codeword_items;
    bool is_packed; /* each byte that is pushed holds eight items, the first in its top bit */
    bool follows_slips;
    size_t least_queue; /* the items that each side must be able to hold */
} aligner_config;

/* Codewords that follow one another on both sides, and the slip just before them. */
typedef struct {
    size_t codewords;
    const void *sent, *detected; /* valid until the next push */
    uint64_t lost_items;         /* sent, and never detected. They are whole codewords. */
    uint64_t extra_items;        /* detected, and never sent */
} aligned_run;

typedef struct aligner aligner;

/* NULL if memory is short. */
STAGE_API aligner* aligner_create(const aligner_config* config);
STAGE_API void aligner_destroy(aligner* state);

/* How many of a stream's own items a push may bring. */
STAGE_API size_t aligner_room(const aligner* state, stream_side side);
/* Returns false if memory is short. */
STAGE_API bool aligner_push(aligner* state, stream_side side, const void* items, size_t count);
/* Says that a side brings no more, so that what waits for it is settled. */
STAGE_API void aligner_end(aligner* state, stream_side side);

/* Returns false if there is neither a codeword nor a slip until more is pushed. */
STAGE_API bool aligner_take(aligner* state, size_t most_codewords, aligned_run* run);
/* Whether no push could bring another codeword. Ask after a take that returned false. */
STAGE_API bool aligner_is_over(const aligner* state);

/* Counts the older half of a full queue of sent items as lost, so that their source can go on.
 */
STAGE_API void aligner_drop_sent(aligner* state);

/* The items by which the detected stream is late. After a loss it is early, and this negative.
 */
STAGE_API int64_t aligner_delay(const aligner* state);
/* The longest stretch of items for which no place was found. `with_present` includes the search
 * under way, which may still find one. */
STAGE_API uint64_t aligner_longest_doubt(const aligner* state, bool with_present);
