// SPDX-License-Identifier: GPL-3.0-or-later
// Counts calls to glibc's allocator, by standing in for its entry points.
#include "scenario.h"
#include "test.h"
#include <atomic>

namespace
{
std::atomic<size_t> allocations;
}

// NOLINTBEGIN(bugprone-reserved-identifier)
extern "C" void* __libc_malloc(size_t size);
extern "C" void* __libc_memalign(size_t alignment, size_t size);
// NOLINTEND(bugprone-reserved-identifier)

extern "C" __attribute__((visibility("default"))) void* malloc(size_t size) noexcept
{
    allocations++;
    return __libc_malloc(size);
}

extern "C" __attribute__((visibility("default"))) int
posix_memalign(void** memory, size_t alignment, size_t size) noexcept
{
    allocations++;
    *memory = __libc_memalign(alignment, size);
    return *memory ? 0 : ENOMEM;
}

TEST(allocation, detecting_allocates_nothing)
{
    for (const auto& scheme : {make_scheme(2, 2, "16qam", "golden"),
                               make_scheme(32, 128, "qpsk"), make_scheme(3, 3, "8psk")}) {
        scenario data(scheme, 1);
        data.rayleigh(15, 3);
        const complex_matrix cov =
            data.noise_var * complex_matrix::Identity(data.n_rx, data.n_rx);
        const std::vector<complex> y(data.y.begin(), data.y.end());
        const std::vector<complex> h(data.h.begin(), data.h.end());
        mimodet_input in_double = data.input();
        in_double.precision = MIMODET_DOUBLE;
        in_double.y = y.data();
        in_double.h = h.data();
        for (size_t number = 0; mimodet_algorithm_name(number); number++) {
            mimodet_options options = options_for(mimodet_algorithm_name(number));
            if (data.bits == 3 && !(mimodet_algorithm_abilities(options.algorithm) &
                                    MIMODET_BEARS_ANY_CONSTELLATION))
                continue;
            options.tx_evm = 0.05;
            options.max_nodes = 1000;
            const bool soft = gives_llrs(options);
            mimodet_input mixed = in_double;
            mixed.precision = MIMODET_MIXED;
            mixed.noise_covs = reinterpret_cast<const double*>(cov.data());
            mixed.noise_hold = 0;
            const size_t at_start = allocations;
            detection result(data, options);
            const size_t once_created = allocations;
            result.run(data.input()).run(data.input(), soft).run(mixed).run(in_double, soft);
            const size_t at_end = allocations;
            CPPUNIT_ASSERT(once_created > at_start);
            CPPUNIT_ASSERT_EQUAL(once_created, at_end);
        }
    }
}

TEST(allocation, coding_allocates_nothing)
{
    for (const char* name : {"conv-3/4", "wifi-648-1/2", "nr-8448-25344"}) {
        mimodet_codec* codec = mimodet_codec_create(name);
        mimodet_decoder* decoder = mimodet_decoder_create(codec);
        std::vector<uint8_t> bits(mimodet_codec_k(codec)), coded(mimodet_codec_n(codec));
        const std::vector<float> llrs(coded.size(), 100);
        mimodet_decoding call = MIMODET_DECODING_INIT;
        call.frames = 1;
        call.llrs = llrs.data();
        call.bits = bits.data();
        const size_t once_created = allocations;
        const int failures = mimodet_codec_encode(codec, bits.data(), 1, coded.data()) +
                             mimodet_decode(decoder, &call);
        const size_t at_end = allocations;
        mimodet_decoder_destroy(decoder);
        mimodet_codec_destroy(codec);
        CPPUNIT_ASSERT(failures == 0 && once_created == at_end);
    }
}
