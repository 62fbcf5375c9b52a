// SPDX-License-Identifier: GPL-3.0-or-later
// The kernel's FFT, for the tests that link nothing else.
#pragma once

#include "ofdm/fft.h"
#include <algorithm>
#include <array>
#include <memory>

struct test_fft : std::unique_ptr<fft_plan, void (*)(fft_plan*)> {
    explicit test_fft(int size, bool is_inverse = false)
        : unique_ptr(fft_create(size, is_inverse), fft_destroy)
    {
    }
};

using spectrum = std::array<sample, 64>;

inline spectrum inverse_fft(spectrum values)
{
    static const test_fft fft(values.size(), true);
    std::copy(values.begin(), values.end(), fft->in);
    fft_run(fft.get());
    std::copy_n(fft->out, values.size(), values.begin());
    return values;
}
