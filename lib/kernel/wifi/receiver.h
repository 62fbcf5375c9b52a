/* SPDX-License-Identifier: GPL-3.0-or-later */
/* From the antennas' samples to whole Wi-Fi frames, for wifi/data_symbols.h to read.
 *
 * It keeps looking for preambles while frames are still arriving, and gives each when its last
 * sample is in. So a collision or a false length costs no later frame. */
#pragma once

#include "wifi/preamble.h"

typedef struct frame_finder frame_finder;

/* NULL if memory is short. */
STAGE_API frame_finder* frame_finder_create(int n_rx, const fft_plan* fft);
STAGE_API void frame_finder_destroy(frame_finder* receiver);

/* Returns how many it took: some, if wifi_next_frame() has given all that it can. */
STAGE_API size_t wifi_push(frame_finder* receiver, const sample* const* in, size_t count);

/* NULL when it needs more samples. The frame and its `samples` hold until the next call of
 * either. */
STAGE_API const wifi_header* wifi_next_frame(frame_finder* receiver, sample_window* samples);

/* Whether a frame has begun and not ended. */
STAGE_API bool wifi_is_within_frame(const frame_finder* receiver);

/* The frames so far, (WIFI_VERDICTS). */
STAGE_API const uint64_t* wifi_verdicts(const frame_finder* receiver);
