/* SPDX-License-Identifier: GPL-3.0-or-later */
/* From the antennas' samples to the LLRs of whole frames. It never stops looking for preambles,
 * so a frame that was cut short or misread costs no later one. */
#pragma once

#include "link/frame.h"
#include "ofdm/fft.h"
#include <mimodet/detector.h>

typedef struct {
    frame_header header;
    int64_t position; /* about where the frame starts in the stream */
    double snr_db, tx_evm, clock_ppm;
    double frequency_offset; /* in subcarrier spacings */
    unsigned antennas;       /* a bit for each that heard it above the noise */
    /* The residual of its last pilots over the noise. Well above 1, the channel has moved. */
    double misfit;
    const float* llrs; /* frame_coded_bits() of them */
} received_frame;

typedef struct link_receiver link_receiver;

/* The caller keeps `format`. NULL if memory is short. */
STAGE_API link_receiver* receiver_create(const frame_format* format, const lent_fft* fft);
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

/* On RECEIVER_HAS_PAYLOAD. `detectors` has one for each modulation, with DATA_CARRIERS
 * subcarriers. The frame lasts until the next advance. */
STAGE_API const received_frame* receiver_detect_payload(link_receiver* receiver,
                                                        mimodet_detector* const* detectors);

/* Detects that payload again while it tracks the channel, which takes several times as long. */
STAGE_API const received_frame* receiver_track_payload(link_receiver* receiver,
                                                       mimodet_detector* const* detectors);

typedef struct {
    uint64_t bursts;  /* that began like a preamble */
    uint64_t clipped; /* those among them with many samples at one limit */
} burst_tally;

STAGE_API burst_tally receiver_bursts(const link_receiver* receiver);

enum {
    DISPLAY_PERIODS = 8,
    MAX_DISPLAY_POINTS = DISPLAY_PERIODS * DATA_CARRIERS * MAX_LINK_ANTENNAS
};

/* Of the frame just given: the first equalised symbols, whose number it returns, and the
 * channel in dB over its mean as (n_rx, n_tx, DATA_CARRIERS). */
STAGE_API size_t receiver_display(const link_receiver* receiver, sample* points,
                                  float* channel_db);
