/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A frame's data field from carriers to octets: detection, Viterbi or LDPC, descrambling. */
#pragma once

#include "wifi/demapper.h"
#include "wifi/psdu.h"

enum { WIFI_MAX_DATA_BITS = WIFI_MAX_SYMBOLS * WIFI_MAX_SYMBOL_BITS * 5 / 6 };

typedef struct data_decoder data_decoder;

/* NULL if memory is short. */
STAGE_API data_decoder* data_decoder_create(void);
STAGE_API void data_decoder_destroy(data_decoder* decoder);

/* Start each frame on it, with demapper_start(). */
STAGE_API demapper* demapper_of(data_decoder* decoder);

/* After a decode_data() that failed: see wifi/channel_following.h. `round` counts from 0.
 * Returns false, with nothing changed, once another round is not worth its time. */
STAGE_API bool improve_channel(data_decoder* decoder, mimodet_detector* detector, int round);

/* The PSDU holds until the next call. `passes` are those of an iterative receiver for LDPC. */
STAGE_API wifi_octets decode_data(data_decoder* decoder, mimodet_detector* detector,
                                  double llr_clip, int passes);

/* The labels that were sent if that frame was decoded rightly, in the detector's order. */
STAGE_API void write_sent_labels(data_decoder* decoder, int32_t* labels);
