/* SPDX-License-Identifier: GPL-3.0-or-later */
/* From a frame's data symbols to its MPDUs, each with the verdict of its FCS. */
#pragma once

#include "coding/crc.h"
#include "ofdm/attempts.h"
#include "wifi/data_decoder.h"

typedef struct {
    wifi_octets octets;
    bool is_good;
} wifi_mpdu;

typedef struct {
    const wifi_mpdu* mpdus; /* the whole PSDU as one bad MPDU, if it has no other */
    size_t count, good;
    bool is_whole;
} wifi_mpdus;

typedef struct mpdu_decoder mpdu_decoder;

/* The caller keeps `data`. `passes` are those of an iterative receiver for LDPC. NULL if memory
 * is short; release it with volk_free(). */
STAGE_API mpdu_decoder* mpdu_decoder_create(data_decoder* data, const lent_crc* fcs,
                                            int passes);

/* The result holds until the next call. */
STAGE_API wifi_mpdus decode_mpdus(mpdu_decoder* decoder, const mimodet_scheme* scheme,
                                  const data_symbols* symbols, const frame_detectors* detectors,
                                  double llr_clip);
