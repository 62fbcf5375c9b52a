/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Finds where detected data belongs in the sent data, after a delay or a loss.
 *
 * The method is seed and extend, as in sequence alignment. A table has the first place of each
 * short run of sent bits. Each run of detected bits looks up its place there, and a sequential
 * probability ratio test on the bits that follow accepts or rejects it.
 *
 * A test compares two places, and counts only the bits in which their sent data differ. Wrong
 * places then agree on half of the bits, also in text or other data that is far from random. */
#pragma once

#include "streams/item_queue.h"

enum {
    /* The evidence of a bit. A place gains while fewer than 40% of its bits are wrong. */
    GAIN_OF_A_RIGHT_BIT = 2,
    LOSS_OF_A_WRONG_BIT = 3,
    /* The evidence that settles a place. Chance gives this much once in 1e12 tries. */
    CONCLUSIVE_EVIDENCE = 170,
    /* The most items that a test reads beyond its seed. */
    LONGEST_TEST = 2048
};

typedef struct {
    item_queue sent, detected;
    int bits;      /* the lowest of an item, which are compared */
    int64_t delay; /* sent item i is taken to be detected item i + delay */
} stream_pair;

/* A sent and a detected item that are the same. */
typedef struct {
    uint64_t sent, detected;
} anchor;

static inline int ones_in(const stream_pair* pair, uint32_t item)
{
    return pair->bits == 1 ? (int)(item & 1)
                           : __builtin_popcount(item & ((1U << pair->bits) - 1));
}

/* What the bits in `telling` say for a place at which those in `wrong` do not match. */
static inline int evidence_of(const stream_pair* pair, uint32_t telling, uint32_t wrong)
{
    return GAIN_OF_A_RIGHT_BIT * ones_in(pair, telling) -
           (GAIN_OF_A_RIGHT_BIT + LOSS_OF_A_WRONG_BIT) * ones_in(pair, telling & wrong);
}

typedef struct slip_search slip_search;

/* NULL if memory is short. Release it with free(). */
slip_search* slip_search_create(void);

/* Makes the sent items from `first` to `end` the ones that are searched. */
void index_sent_items(slip_search* search, const stream_pair* pair, uint64_t first,
                      uint64_t end);

/* Whether the data from this detected item on fits another place better than the present one.
 */
bool find_anchor(const slip_search* search, const stream_pair* pair, uint64_t detected,
                 anchor* found);

/* The sent item at which the slip that leads to `found` leaves the fewest errors. It is `first`
 * or later, and in doubt a multiple of `codeword_items`. */
uint64_t locate_slip(const stream_pair* pair, uint64_t first, anchor found,
                     size_t codeword_items);

/* The items by which an anchor lies later than the present delay has it. A loss is negative. */
static inline int64_t slip_of(const stream_pair* pair, anchor found)
{
    return (int64_t)(found.detected - found.sent) - pair->delay;
}
