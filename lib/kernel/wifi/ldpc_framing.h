/* SPDX-License-Identifier: GPL-3.0-or-later */
/* How a data field is cut into LDPC codewords (IEEE Std 802.11, 19.3.11.7.5 and 21.3.10.5.4).
 * The payload fills the fewest whole symbols. Zeros that are not sent shorten the codewords to
 * it. Then parity is punctured, or bits are repeated, until they fill those symbols. Where that
 * would puncture too much, the frame gets an extra symbol, or two with STBC. */
#pragma once

#include "coding/ldpc/code.h"
#include "wifi/mode.h"

enum {
    WIFI_LDPC_LONGEST = 1944,
    WIFI_MAX_CODEWORDS = WIFI_MAX_SYMBOLS * WIFI_MAX_SYMBOL_BITS / WIFI_LDPC_LONGEST + 1,
    /* A short payload is repeated through its symbols, and through any extra ones. */
    WIFI_MAX_SENT_BITS = WIFI_LDPC_LONGEST + 2 * WIFI_MAX_SYMBOL_BITS
};

typedef struct {
    int count;   /* N_CW */
    int n, k;    /* of the code */
    int symbols; /* that the standard gives it, with any extra ones */
} ldpc_framing;

/* It needs the mode's ldpc_payload, and not yet its symbols. */
ldpc_framing ldpc_framing_of(const wifi_mode* mode);

/* What is sent of one codeword in the mode's symbols. Its data ends at `fillers_start`. */
rate_matching ldpc_bits_sent(const wifi_mode* mode, const ldpc_framing* framing, int codeword);
