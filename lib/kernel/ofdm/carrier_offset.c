/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "ofdm/carrier_offset.h"

#include "ofdm/smoothing.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

void remove_carrier_offset(const sample* in, size_t symbols, int fft_len, int cp_len,
                           int offset, uint64_t age, sample* out)
{
    memset(out, 0, symbols * fft_len * sizeof *out);
    for (size_t i = 0; i < symbols; i++, in += fft_len, out += fft_len) {
        const double turns = (double)offset * cp_len * (double)((age + i) % fft_len) / fft_len;
        add_multiple(phasor(-2 * M_PI * turns), in + (offset > 0 ? offset : 0),
                     fft_len - abs(offset), out + (offset < 0 ? -offset : 0));
    }
}
