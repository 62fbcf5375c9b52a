// SPDX-License-Identifier: GPL-3.0-or-later
// A 64-point FFT for the fuzzers, which link nothing but the kernel.
#pragma once

#include "ofdm/fft.h"
#include <array>

struct slow_fft {
    static constexpr int size = 64;
    using spectrum = std::array<sample, size>;

    spectrum in{}, out{};

    // Stockham's radix 2, with no scaling.
    static spectrum transformed(spectrum values, bool inverse)
    {
        static const spectrum turns = [] {
            spectrum all;
            for (int i = 0; i < size; i++)
                all[i] = sample(std::polar(1.0, -2 * M_PI * i / size));
            return all;
        }();
        for (int stride = 1; stride < size; stride *= 2) {
            const spectrum before = values;
            for (int i = 0; i < size / 2; i++) {
                const int group = i / stride * stride;
                values[i + group] = before[i] + before[i + size / 2];
                values[i + group + stride] = (before[i] - before[i + size / 2]) *
                                             (inverse ? std::conj(turns[group]) : turns[group]);
            }
        }
        return values;
    }

    lent_fft lend()
    {
        return {in.data(), out.data(),
                [](void* self) {
                    auto& own = *static_cast<slow_fft*>(self);
                    own.out = transformed(own.in, false);
                },
                this};
    }
};
