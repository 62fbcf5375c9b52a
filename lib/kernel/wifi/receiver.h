/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The Wi-Fi receiver, from samples to PSDUs.
 *
 * It keeps looking for preambles while frames are still arriving, and decodes each when its
 * last sample is in. So a collision or a false length costs no later frame. */
#pragma once

#include "ofdm/fft.h"
#include "wifi/psdu.h"
#include "wifi/schemes.h"
#include "wifi/signal_fields.h"

enum {
    WIFI_DISPLAY_SYMBOLS = 8,
    WIFI_DISPLAY_POINTS = WIFI_DISPLAY_SYMBOLS * WIFI_DATA_CARRIERS * WIFI_MAX_STREAMS
};

/* Those of more streams than there are antennas are never used. */
typedef struct {
    mimodet_detector* soft[WIFI_LAYOUTS][WIFI_MODULATIONS];
    mimodet_detector* equalisers[WIFI_LAYOUTS];
    double llr_clip;
    int passes; /* of an iterative receiver, for frames with LDPC */
} wifi_detectors;

typedef struct {
    wifi_mode mode;
    wifi_octets psdu;
    int64_t position; /* of its first sample */
    double snr_db, clock_ppm;
    double frequency_offset; /* in cycles a sample */
} wifi_frame;

typedef struct psdu_receiver psdu_receiver;

/* NULL if memory is short. */
STAGE_API psdu_receiver* psdu_receiver_create(int n_rx, const lent_fft* fft);
STAGE_API void psdu_receiver_destroy(psdu_receiver* receiver);

/* Returns how many it took: some, if wifi_next_frame() has given all that it can. */
STAGE_API size_t wifi_push(psdu_receiver* receiver, const sample* const* in, size_t count);

/* NULL when it needs more samples. The frame holds until the next call of either. */
STAGE_API const wifi_frame* wifi_next_frame(psdu_receiver* receiver,
                                            const wifi_detectors* detectors);

/* Whether a frame has begun and not ended. */
STAGE_API bool wifi_is_within_frame(const psdu_receiver* receiver);

/* The frames so far, (WIFI_VERDICTS). */
STAGE_API const uint64_t* wifi_verdicts(const psdu_receiver* receiver);

/* Of the frame just given: up to WIFI_DISPLAY_POINTS equalised symbols, whose number it
 * returns, and the channel in dB, (n_rx, space-time streams, data carriers). */
STAGE_API size_t wifi_display(psdu_receiver* receiver, const wifi_detectors* detectors,
                              sample* points, float* channel_db);
