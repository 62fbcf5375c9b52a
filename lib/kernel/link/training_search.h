/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Finds bursts by their training alone, with the receiver of any waveform. Where four antennas
 * have the same path, their preambles cancel, and the link's own receiver hears nothing. */
#pragma once

#include "link/receiver.h"

typedef struct training_search training_search;

/* The caller keeps both. NULL if memory is short. */
STAGE_API training_search* training_search_create(const frame_format* format,
                                                  const fft_plan* fft);
STAGE_API void training_search_destroy(training_search* search);

/* Takes samples until it finds a burst, and returns how many. `found` is then a receiver whose
 * burst can be measured, and else NULL. */
STAGE_API size_t search_training(training_search* search, const sample* const* in, size_t count,
                                 const link_receiver** found);
