// SPDX-License-Identifier: GPL-3.0-or-later
// The Viterbi decoder against a textbook one, which keeps whole paths in wide integers.
#include "coding/viterbi.h"
#include "test.h"
#include <algorithm>
#include <array>
#include <bitset>
#include <random>

namespace
{

// `history` has the newest input as its highest of seven bits.
int branch_cost(unsigned history, const int8_t* soft)
{
    const auto cost = [&](unsigned polynomial, int value) {
        return std::bitset<7>(history & polynomial).count() % 2 ? -value : value;
    };
    return cost(0133, soft[0]) + cost(0171, soft[1]);
}

long least_cost(const std::vector<int8_t>& soft)
{
    std::array<long, 64> costs{};
    std::fill(costs.begin() + 1, costs.end(), 1000000);
    for (size_t i = 0; i < soft.size(); i += 2) {
        const std::array<long, 64> before = costs;
        for (unsigned state = 0; state < 64; state++)
            costs[state] =
                std::min(before[2 * state % 64] + branch_cost(2 * state, &soft[i]),
                         before[2 * state % 64 + 1] + branch_cost(2 * state + 1, &soft[i]));
    }
    return costs[0];
}

long decoded_cost(const std::vector<int8_t>& soft)
{
    const size_t bits = soft.size() / 2 - VITERBI_TAIL_BITS;
    std::vector<uint8_t> bytes((bits + 7) / 8);
    viterbi_decode(soft.data(), bits, bytes.data());
    long cost = 0;
    unsigned history = 0;
    for (size_t i = 0; i < soft.size() / 2; i++) {
        const unsigned input = i < bits ? bytes[i / 8] >> (7 - i % 8) & 1 : 0;
        history = history >> 1 | input << 6;
        cost += branch_cost(history, &soft[2 * i]);
    }
    return cost;
}

} // namespace

TEST(viterbi, it_finds_the_best_path_at_every_length_and_level)
{
    std::mt19937 random(1);
    for (size_t bits = 1; bits < 3000;
         bits += bits < 30 || (bits > 750 && bits < 780) ? 1 : 90) {
        for (const float level : {2.0F, 5.0F, 1000.0F}) {
            std::normal_distribution<float> noise(0, 0.8F);
            std::vector<float> llrs;
            unsigned history = 0;
            for (size_t i = 0; i < bits + VITERBI_TAIL_BITS; i++) {
                history = history >> 1 | (i < bits ? random() % 2 : 0) << 6;
                for (const std::array<int8_t, 2> one : {std::array<int8_t, 2>{1, 0}, {0, 1}})
                    llrs.push_back(level * (noise(random) - static_cast<float>(branch_cost(
                                                                history, one.data()))));
            }
            std::vector<int8_t> soft(llrs.size());
            llrs_to_soft_bits(llrs.data(), llrs.size(), 8, soft.data());
            CPPUNIT_ASSERT_EQUAL(least_cost(soft), decoded_cost(soft));
        }
    }
}
