/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The samples that a receiver may still need, addressed by their position in the stream. */
#pragma once

#include "ofdm/numerology.h"

typedef struct {
    int antennas, history;
    size_t capacity;
    int64_t first, end;
    sample* samples; /* (antennas, capacity) */
} sample_window;

/* It can hold `span` samples of each antenna while it takes more. `history` zeros stand before
 * the stream's first sample. */
STAGE_API sample_window* window_create(int antennas, int history, size_t span);

/* For a new stream. */
STAGE_API void window_restart(sample_window* window);

/* Forgets what lies before `keep_from`, and takes what it can. NaN, infinity and absurd values
 * become zeros. Returns how many it took. */
STAGE_API size_t window_append(sample_window* window, int64_t keep_from,
                               const sample* const* in, size_t count);

/* A window on the samples from `first` to `end` alone. It holds until the next append. */
STAGE_API sample_window window_part(const sample_window* window, int64_t first, int64_t end);

/* An antenna's mean power, in dB over that of a sample of magnitude 1. */
STAGE_API float window_dbfs(const sample_window* window, int antenna);

/* Whether an antenna has far more parts near its largest than an OFDM signal would. */
STAGE_API bool window_is_clipped(const sample_window* window, int64_t first, int count);

static inline sample* window_at(const sample_window* window, int antenna, int64_t position)
{
    return window->samples + antenna * window->capacity + (position - window->first);
}
