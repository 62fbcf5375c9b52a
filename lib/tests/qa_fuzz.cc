// SPDX-License-Identifier: GPL-3.0-or-later
// The fuzzers on a fixed series of inputs.
#include "fuzz_input.h"
#include "test.h"
#include <algorithm>
#include <array>

namespace
{

int inputs_accepted(bool (*fuzz)(fuzz_input&), int inputs)
{
    std::mt19937 random(1);
    int accepted = 0;
    while (inputs-- > 0) {
        std::array<uint8_t, 8> bytes{};
        std::generate(bytes.begin(), bytes.end(), std::ref(random));
        fuzz_input input(bytes.data(), bytes.size());
        accepted += fuzz(input) ? 1 : 0;
    }
    return accepted;
}

} // namespace

TEST(fuzz, the_api_keeps_its_promises_on_wild_input)
{
    CPPUNIT_ASSERT(inputs_accepted(fuzz_api, 6000) > 500);
}

TEST(fuzz, the_receiver_keeps_its_promises_on_damaged_frames)
{
    CPPUNIT_ASSERT(inputs_accepted(fuzz_receiver, 150) > 50);
}

TEST(fuzz, the_wifi_receiver_keeps_its_promises_on_any_fields)
{
    CPPUNIT_ASSERT(inputs_accepted(fuzz_wifi, 150) > 60);
}
