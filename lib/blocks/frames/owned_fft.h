// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ofdm/fft.h"
#include "support/checks.h"
#include <memory>

namespace gr::mimodet
{

// A forward FFT, for the stages that run on one thread.
struct owned_fft : std::unique_ptr<fft_plan, void (*)(fft_plan*)> {
    explicit owned_fft(int size) : unique_ptr(allocated(fft_create(size, false)), fft_destroy)
    {
    }
};

} // namespace gr::mimodet
