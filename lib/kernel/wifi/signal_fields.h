/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The L-SIG, HT-SIG and VHT-SIG-A, and which of them a frame has. */
#pragma once

#include "wifi/mode.h"

/* Whether a frame can be decoded, or else why not. */
typedef enum {
    WIFI_DECODABLE,
    WIFI_BAD_SIGNAL_FIELD,
    WIFI_WIDER_CHANNEL,
    WIFI_MULTI_USER,
    WIFI_LATER_FORMAT,
    WIFI_GREENFIELD,
    WIFI_TOO_MANY_STREAMS,
    WIFI_STBC_OF_SEVERAL_STREAMS,
    WIFI_OTHER_MCS,
    WIFI_NO_DATA,
    WIFI_OVERLAPPED, /* by more frames than the receiver can hold */
    WIFI_VERDICTS
} wifi_verdict;

enum { WIFI_SIGNAL_SYMBOLS = 3, WIFI_SIGNAL_BITS = WIFI_LEGACY_CARRIERS - WIFI_PILOTS };

/* `values` is (WIFI_SIGNAL_SYMBOLS, WIFI_SIGNAL_BITS) from the L-SIG on. The real parts are the
 * LLRs of BPSK, and the imaginary parts those of BPSK turned by 90 degrees. */
STAGE_API wifi_verdict read_signal_fields(const sample* values, int n_rx, wifi_mode* mode);
