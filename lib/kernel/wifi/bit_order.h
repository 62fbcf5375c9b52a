/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The stream parser, and the puncturer and interleaver or VHT's tone mapper for LDPC, undone
 * by one table. */
#pragma once

#include "wifi/mode.h"

/* The detector gives the bits of a symbol, or of two with STBC, by carrier, then stream or
 * symbol, then bit. Writes the place of each in the code's output, which for the
 * convolutional code is that before puncturing. */
void fill_code_places(const wifi_mode* mode, uint16_t* places);
