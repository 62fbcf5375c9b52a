// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ofdm/fft.h"
#include <gnuradio/fft/fft.h>

namespace gr::mimodet
{

// The caller keeps `fft`.
inline lent_fft lend(gr::fft::fft_complex_fwd& fft)
{
    return {fft.get_inbuf(), fft.get_outbuf(),
            [](void* plan) { static_cast<gr::fft::fft_complex_fwd*>(plan)->execute(); }, &fft};
}

} // namespace gr::mimodet
