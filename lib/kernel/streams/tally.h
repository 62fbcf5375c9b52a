/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Counts of errors and of the detector's work. */
#pragma once

#include "common/samples.h"
#include <mimodet/detector.h>

enum { MAX_TALLIED_SYMBOLS = MIMODET_MAX_DIMENSIONS / 2 };

typedef struct {
    uint64_t codewords, bit_errors, symbol_errors, codeword_errors;
    uint64_t bit_errors_by_symbol[MAX_TALLIED_SYMBOLS];
    /* Errors come in bursts, so confidence intervals need their spread over the coherence
     * intervals.
     */
    uint64_t intervals, worst_interval;
    double squared_interval_errors;
    uint64_t open_codewords, open_errors; /* of the interval under way */
} error_tally;

/* `symbols` and `bits` are a codeword's. `ber`, if not NULL, gets the bit error rate so far
 * after each codeword. */
STAGE_API void tally_errors(error_tally* tally, const int32_t* sent, const int32_t* detected,
                            size_t codewords, int symbols, int bits, uint64_t interval_length,
                            float* ber);

/* Counts the interval under way as ended. */
STAGE_API void close_interval(error_tally* tally);

/* Weighted errors, and their spread over the coherence intervals. */
typedef struct {
    double total, squares, worst, open;
} weighted_sum;

typedef struct {
    weighted_sum bits, codewords;
    double symbol_errors, bit_errors_by_symbol[MAX_TALLIED_SYMBOLS];
    uint64_t count, open_codewords;
} weighted_tally;

/* The same for importance sampling, with a weight for each codeword. */
STAGE_API void tally_weighted_errors(weighted_tally* tally, const int32_t* sent,
                                     const int32_t* detected, const double* weights,
                                     size_t codewords, int symbols, int bits,
                                     uint64_t interval_length, float* ber);
STAGE_API void close_weighted_interval(weighted_tally* tally);

typedef struct {
    uint64_t codewords, nodes, max_nodes, one_branch, budget_hits, bad_inputs, unexplained,
        fallbacks;
} work_tally;

/* From the `nodes`, `status`, `unexplained` and `fallback` of a call's output. */
STAGE_API void tally_work(work_tally* tally, const mimodet_scheme* scheme,
                          const mimodet_output* output, size_t codewords);
