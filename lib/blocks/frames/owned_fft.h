// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ofdm/fft.h"
#include "support/checks.h"
#include <gnuradio/fft/fft.h>
#include <memory>

namespace gr::mimodet
{

// A forward FFT, for the stages that run on one thread.
class owned_fft : public std::unique_ptr<fft_plan, void (*)(fft_plan*)>
{
public:
    explicit owned_fft(int size) : unique_ptr(planned(size), fft_destroy) {}

private:
    // GNU Radio reads and writes FFTW's wisdom under this lock alone.
    static fft_plan* planned(int size)
    {
        const std::lock_guard lock(gr::fft::planner::mutex());
        return allocated(fft_create(size, false));
    }
};

} // namespace gr::mimodet
