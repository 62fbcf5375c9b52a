/* SPDX-License-Identifier: GPL-3.0-or-later */
/* From the antennas' samples to whole frames, for link/payload.h to read. It never stops
 * looking for preambles, so a frame that was cut short or misread costs no later one. */
#pragma once

#include "link/frame.h"
#include "ofdm/demodulator.h"
#include <mimodet/detector.h>

/* From the training back to the silence before a frame, with room for its earliest path. */
enum { QUIET_LEAD = PREAMBLE_SYMBOLS * SYMBOL_SAMPLES + 2 * CP_LEN };

typedef struct {
    frame_header header;
    int64_t position;  /* about where the frame starts in the stream */
    unsigned antennas; /* a bit for each that heard it above the noise */
    ofdm_offsets offsets;
    ofdm_channel channel;
    double silence[MAX_LINK_ANTENNAS];
} acquired_frame;

typedef struct link_receiver link_receiver;

/* The caller keeps `format`. NULL if memory is short. */
STAGE_API link_receiver* receiver_create(const frame_format* format, const fft_plan* fft);
STAGE_API void receiver_destroy(link_receiver* receiver);

typedef enum {
    RECEIVER_NEEDS_SAMPLES,
    RECEIVER_HAS_HEADER,
    RECEIVER_HAS_PAYLOAD
} receiver_event;

/* Works until the caller must act, by one of the functions below. */
STAGE_API receiver_event receiver_advance(link_receiver* receiver);

/* On RECEIVER_NEEDS_SAMPLES. Returns how many it took. */
STAGE_API size_t receiver_push(link_receiver* receiver, const sample* const* in, size_t count);

/* On RECEIVER_HAS_HEADER: decode these HEADER_CODED_BITS LLRs, and if the CRC holds, hand the
 * header back. False if its frame is of another format, and so is passed over. */
STAGE_API const float* receiver_header_llrs(const link_receiver* receiver);
STAGE_API int64_t receiver_header_position(const link_receiver* receiver);
STAGE_API bool receiver_accept_header(link_receiver* receiver, const frame_header* header);

/* Likewise, before the header is accepted: see link/burst_health.h. */
struct burst_health;
STAGE_API void receiver_measure_burst(const link_receiver* receiver,
                                      mimodet_detector* equaliser, struct burst_health* health);

/* Likewise, and quickly. A false burst has little `quality`, its signal over its residuals. */
typedef struct {
    double snr_db, quality;
} burst_strength;
STAGE_API burst_strength receiver_burst_strength(const link_receiver* receiver);

/* For a burst that was found in another way, on a receiver that does nothing else. Its
 * training's first FFT starts at sample `start` of these few, which begin with silence. */
void receiver_examine(link_receiver* receiver, const sample* const* in, size_t count, int start,
                      double frequency);

/* On RECEIVER_HAS_PAYLOAD. The frame and its `samples` last until the next advance or push. */
STAGE_API const acquired_frame* receiver_take_frame(link_receiver* receiver,
                                                    sample_window* samples);

typedef struct {
    uint64_t bursts;  /* that began like a preamble */
    uint64_t clipped; /* those among them with many samples at one limit */
} burst_tally;

STAGE_API burst_tally receiver_bursts(const link_receiver* receiver);
