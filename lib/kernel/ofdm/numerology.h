/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What an OFDM frame format tells the stages of this folder when it creates them.
 *
 * A frame is a periodic preamble, training symbols, and then symbols with pilots. Symbols count
 * from the first of the training unless a function says otherwise. Each stage is one
 * allocation unless it has a _destroy(): its _create() gives NULL if memory is short, and
 * volk_free() releases it. */
#pragma once

#include "common/samples.h"

enum {
    OFDM_MAX_FFT = 256,
    OFDM_MAX_ANTENNAS = 4,
    OFDM_MAX_TRAINING_SYMBOLS = 8,
    OFDM_MAX_PILOTS = 16,
    OFDM_MAX_PREAMBLE = 1024
};

typedef struct {
    int fft_len, cp_len; /* samples; the cyclic prefix is at most as long as the FFT */
    int carriers;        /* occupied: half of them to each side of DC, which is empty */
    int n_tx, n_rx;
} ofdm_numerology;

/* `length` samples that repeat every `period`, at least ten times, and have no DC. */
typedef struct {
    int period, length;
} ofdm_preamble;

static inline int ofdm_symbol_len(const ofdm_numerology* ofdm)
{
    return ofdm->fft_len + ofdm->cp_len;
}

/* An index counts the occupied subcarriers from the lowest; a carrier counts from DC. */
static inline int ofdm_carrier(const ofdm_numerology* ofdm, int index)
{
    return index - ofdm->carriers / 2 + (index >= ofdm->carriers / 2);
}

static inline int ofdm_bin(const ofdm_numerology* ofdm, int index)
{
    return (ofdm_carrier(ofdm, index) + ofdm->fft_len) % ofdm->fft_len;
}
