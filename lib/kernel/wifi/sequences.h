/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What a receiver knows of a frame in advance: the long training, the pilots, the cyclic
 * shifts. */
#pragma once

#include "ofdm/tracking.h"
#include "wifi/mode.h"

/* The L-LTF and the HT-LTF agree on the carriers that both have. */
float ltf_value(int carrier);

/* The matrix P: a space-time stream's sign in a training symbol. */
static inline float ltf_sign(int stream, int symbol)
{
    return symbol == (stream + 1) % 4 ? -1 : 1;
}

/* In samples early. */
static inline int cyclic_shift(int stream)
{
    static const int shifts[] = {0, 8, 4, 12};
    return shifts[stream];
}

static inline bool is_pilot(int carrier)
{
    return carrier == -21 || carrier == -7 || carrier == 7 || carrier == 21;
}

/* Those of `symbols` symbols, the first with polarity number `first`, which counts from the
 * L-SIG. `values` has room for (symbols, WIFI_PILOTS, space-time streams). */
ofdm_pilots wifi_pilots(const wifi_mode* mode, int first, int symbols, sample* values);

/* The scrambler x^7 + x^4 + 1 gives its next four bits at once. The newest is the lowest. */
static inline unsigned scrambler_step(unsigned history)
{
    return history << 4 | ((history >> 3 ^ history) & 15);
}
