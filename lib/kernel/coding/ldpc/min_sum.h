/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What min_sum.c, which is compiled for each instruction set, works on.
 *
 * The Z checks of a row lie side by side in the lanes. Where Z is less than half of the lanes,
 * several frames share them: bit z of frame f is byte z frames + f of its column. So a matrix
 * with Z = 1 has a frame in each lane. */
#pragma once

#include "coding/ldpc/code.h"

/* An LLR is a byte that counts steps, and here a positive one means 0. A check can overrule any
 * LLR of the channel, and no one check can overrule a saturated sum. */
enum { STEPS_PER_NAT = 4, CHANNEL_LIMIT = 47, MESSAGE_LIMIT = 63 };

/* A column of posteriors stands twice over, shifted as its last block wanted it. The next block
 * thus finds its own shift by one unaligned load. */
typedef struct {
    uint32_t column;  /* where it starts, as do the next two */
    uint32_t in_turn; /* this block's shift, after the block before it in the column */
    uint32_t at_rest; /* this block's shift, after a whole iteration */
} block_places;

typedef struct {
    const ldpc_code* code;
    int frames;
    int width;   /* Z frames: the bytes of a column that are in use */
    int vectors; /* that cover the width */
    block_places* places;
    int8_t* posteriors;
    int8_t* messages; /* (rows, vectors, blocks of the row, lanes) */
} min_sum_state;

typedef struct {
    const char* isa;
    int lanes;
    void (*iterate)(const min_sum_state* state);
    /* Those of `frames`, a bit for each, whose checks all hold and whose bits are all decided.
     */
    uint64_t (*solved)(const min_sum_state* state, uint64_t frames);
} min_sum_engine;
