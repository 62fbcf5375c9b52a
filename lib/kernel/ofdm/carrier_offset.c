/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "ofdm/carrier_offset.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <volk/volk.h>

void remove_carrier_offset(const sample* in, size_t symbols, int fft_len, int cp_len,
                           int offset, uint64_t age, sample* out)
{
    memset(out, 0, symbols * fft_len * sizeof *out);
    for (size_t i = 0; i < symbols; i++, in += fft_len, out += fft_len) {
        const double turns = (double)offset * cp_len * (double)((age + i) % fft_len) / fft_len;
        volk_32fc_s32fc_multiply_32fc(out + (offset < 0 ? -offset : 0),
                                      in + (offset > 0 ? offset : 0), phasor(-2 * M_PI * turns),
                                      fft_len - abs(offset));
    }
}
