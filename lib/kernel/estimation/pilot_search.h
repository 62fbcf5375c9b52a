/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Finds where the training sequences lie in a stream of pilots and data.
 *
 * Through any channel, pilots stay in the span of the n_tx pilot sequences. For a window of the
 * stream, let `misfit` be the share of its energy outside that span, scaled so that data and
 * noise give 1. Pilots give 1 / (1 + SNR). The generalised likelihood ratio of pilots against
 * data is
 *
 *     evidence = -d_out ln(misfit) - d_in ln(the share inside the span, scaled likewise),
 *
 * where d_in and d_out are the dimensions inside and outside. A few data symbols can look like
 * pilots by chance, so one cycle decides nothing. Each offset has a score, a cumulative sum
 * (Page's CUSUM) of its evidence less that of the present position. The stream moves to an
 * offset that leads clearly. While the present position fits well, nothing is searched. */
#pragma once

#include "estimation/training.h"

typedef struct pilot_search pilot_search;

typedef struct {
    /* Samples by which the pilots come late, or early if negative; at most half a cycle. */
    int64_t shift;
    bool is_a_slip; /* the pilots had been found before, elsewhere */
    bool has_no_pilots;
    int antenna_without_pilots; /* -1 for none */
} pilot_verdict;

/* The caller keeps `known`. A cycle's samples count all subcarriers. NULL if memory is short.
 */
pilot_search* pilot_search_create(const training* known, uint64_t cycle_samples);
void pilot_search_destroy(pilot_search* search);
void pilot_search_restart(pilot_search* search);

/* Takes every sample of every antenna, in turn. */
void pilot_search_observe(pilot_search* search, sample* const* y, size_t count);

/* Call it after observing each training sequence, y (n_rx, slots, subcarriers). */
pilot_verdict pilot_search_judge(pilot_search* search, const sample* y);
