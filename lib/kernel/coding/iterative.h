/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Iterative detection and decoding. In each pass after the first, the detector takes the
 * decoder's extrinsic LLRs as priors, and the decoder goes on from its messages with the
 * detector's new LLRs. A frame whose checks hold takes no further pass. */
#pragma once

#include "coding/ldpc/decoder.h"

/* A decoder that has not converged is too sure of its bits, as its graph has cycles. From 0.6
 * to 0.75 lost the fewest frames. */
#define TRUST_IN_DECODER 0.7F

typedef struct {
    const rate_matching* sent;
    float* llrs;   /* (sent->n): those of the first pass, which are used up */
    uint8_t* bits; /* gets the data */
    /* The results. */
    int passes;
    bool is_valid;
} iterated_frame;

typedef struct {
    int passes;
    int iterations; /* of the decoder, in each pass */
    /* Replaces the priors of frame number `frame` by the detector's extrinsic LLRs. Both are in
     * the order of the coded bits. It returns false to give up. */
    bool (*detect_again)(void* context, size_t frame, float* llrs);
    void* context;
} iterative_loop;

/* Returns false if the detector gave up. */
STAGE_API bool decode_iteratively(ldpc_decoder* decoder, const iterative_loop* loop,
                                  iterated_frame* frames, size_t count);
