/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A frame's data field from carriers to octets: detection, Viterbi or LDPC, descrambling. */
#pragma once

#include "wifi/demapper.h"
#include "wifi/psdu.h"

typedef struct data_decoder data_decoder;

/* NULL if memory is short. */
data_decoder* data_decoder_create(void);
void data_decoder_destroy(data_decoder* decoder);

/* The PSDU holds until the next call. `passes` are those of an iterative receiver for LDPC. */
wifi_octets decode_data(data_decoder* decoder, const wifi_mode* mode,
                        const data_symbols* symbols, mimodet_detector* detector,
                        double llr_clip, int passes);

/* It still holds the frame just decoded. */
demapper* demapper_of(data_decoder* decoder);

/* The labels that were sent if that frame was decoded rightly, in the detector's order. */
void write_sent_labels(data_decoder* decoder, uint8_t* labels);
