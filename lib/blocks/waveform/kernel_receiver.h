// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/checks.h"
#include <gnuradio/mimodet/waveform.h>

namespace gr::mimodet
{

using kernel_receiver = std::unique_ptr<mimodet_receiver, void (*)(mimodet_receiver*)>;

inline kernel_receiver make_receiver(const scheme& scheme, const waveform& waveform, int passes,
                                     bool after_fft)
{
    mimodet_receiver_options options = MIMODET_RECEIVER_OPTIONS_INIT;
    options.passes = passes;
    options.after_fft = after_fft;
    kernel_receiver receiver(mimodet_receiver_create(waveform.get(), scheme.get(), &options),
                             mimodet_receiver_destroy);
    check_kernel(receiver != nullptr);
    return receiver;
}

inline const gr_complex* complex_of(const float* parts)
{
    return reinterpret_cast<const gr_complex*>(parts);
}

} // namespace gr::mimodet
