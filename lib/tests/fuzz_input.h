// SPDX-License-Identifier: GPL-3.0-or-later
// Turns a fuzzer's bytes into choices. Past their end, a generator seeded by them goes on.
#pragma once

#include <cstdint>
#include <cstdlib>
#include <initializer_list>
#include <limits>
#include <random>

class fuzz_input
{
public:
    fuzz_input(const uint8_t* bytes, size_t size) : d_next(bytes), d_end(bytes + size)
    {
        std::seed_seq seed(d_next, d_end);
        d_random.seed(seed);
    }

    int below(int limit)
    {
        return static_cast<int>((d_next < d_end && limit <= 256 ? *d_next++ : d_random()) %
                                limit);
    }

    template <typename Value>
    Value one_of(std::initializer_list<Value> choices)
    {
        return choices.begin()[below(static_cast<int>(choices.size()))];
    }

    double extreme()
    {
        constexpr double infinity = std::numeric_limits<double>::infinity();
        return one_of({0.0, -1.0, 1e-320, 1e-42, 1e-30, 1e-9, 0.5, 3.0, 1e9, 1e30, 3e38, 1e300,
                       infinity, -infinity, std::numeric_limits<double>::quiet_NaN()});
    }

    double mostly(double usual) { return below(12) ? usual : extreme(); }
    double gaussian() { return std::normal_distribution<double>()(d_random); }

private:
    const uint8_t *d_next, *d_end;
    std::mt19937 d_random;
};

// Each returns whether the input got past the checks, and aborts on a broken promise.
bool fuzz_api(fuzz_input& input);
bool fuzz_receiver(fuzz_input& input);
bool fuzz_wifi(fuzz_input& input);

inline void promise(bool kept)
{
    if (!kept)
        std::abort();
}
