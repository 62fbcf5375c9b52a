// SPDX-License-Identifier: GPL-3.0-or-later
#include "brute_force.h"
#include "random_case.h"
#include "test.h"

TEST(lord, it_is_exact_for_two_streams_and_for_an_orthogonal_code)
{
    int cases = 0;
    for (uint64_t seed = 7000; cases < 60; seed++) {
        const random_case link(seed, false, 11);
        const scenario& data = link.data;
        if (data.symbols > 2 || link.code == "custom")
            continue;
        cases++;
        brute_force reference(data, link.options("lord"));
        const int bits = data.symbols * data.bits;
        for (const bool soft : {false, true}) {
            std::vector<detection> results;
            on_every_path(data, link.options("lord"), soft,
                          [&](const detection& result) { results.push_back(result); });
            for (size_t i = 0; i < data.count; i++) {
                reference.load(i);
                for (const detection& result : results) {
                    CPPUNIT_ASSERT_MESSAGE(
                        case_name(seed, i),
                        soft || reference.excess(&result.labels[i * data.symbols]) <= 1);
                    for (int bit = 0; soft && bit < bits; bit++)
                        CPPUNIT_ASSERT_DOUBLES_EQUAL_MESSAGE(case_name(seed, i),
                                                             reference.llr(bit),
                                                             result.llrs[i * bits + bit], 0.05);
                }
            }
        }
    }
}

// A slice near a boundary may fall either way, so a few codewords differ.
TEST(lord, the_lanes_agree_with_double_precision_for_any_scheme_window_and_priors)
{
    size_t compared = 0;
    size_t differing = 0;
    for (uint64_t seed = 8000; seed < 8200; seed++) {
        random_case link(seed, true, 19);
        mimodet_options options = link.options("lord");
        options.lord_window = link.pick(4);
        const std::vector<float> priors =
            link.priors(std::array{1.0, 6.0, 300.0}[link.pick(3)]);
        mimodet_input input = link.data.input();
        input.priors = seed % 2 ? priors.data() : nullptr;
        const detection expected =
            detection(link.data, options).run_in_double(input, link.data, true);
        on_every_path(link.data, input, options, true, [&](const detection& result) {
            CPPUNIT_ASSERT(result.nodes == expected.nodes);
            compared += result.llrs.size();
            for (size_t i = 0; i < result.llrs.size(); i++)
                differing += !(std::abs(result.llrs[i] - expected.llrs[i]) < 0.05);
        });
    }
    CPPUNIT_ASSERT_MESSAGE(std::to_string(differing), differing < compared / 500);
}

// They differ where the lists explain y so badly that MMSE's LLRs take over.
TEST(lord, its_labels_are_nearly_always_the_signs_of_its_llrs)
{
    size_t compared = 0;
    size_t differing = 0;
    for (uint64_t seed = 9000; seed < 9060; seed++) {
        const random_case link(seed, true, 19);
        const scenario& data = link.data;
        detection result(data, link.options("lord"));
        result.run(data.input()).run(data.input(), true);
        for (size_t i = 0; i < result.llrs.size(); i++) {
            const int bit = result.labels[i / data.bits] >> (data.bits - 1 - i % data.bits) & 1;
            differing += result.llrs[i] * (2 * bit - 1) < -0.5;
        }
        compared += result.llrs.size();
    }
    CPPUNIT_ASSERT_MESSAGE(std::to_string(differing), differing < compared / 100);
}

TEST(lord, sure_priors_on_the_other_streams_cancel_them)
{
    scenario data(make_scheme(3, 3, "16qam"), 1);
    data.rayleigh(9, 100);
    std::vector<float> priors(data.sent.size() * data.bits);
    for (size_t i = 0; i < priors.size(); i++)
        if (i / 4 % 3 != 1)
            priors[i] = data.sent[i / 4] >> (3 - i % 4) & 1 ? INFINITY : -INFINITY;
    mimodet_input input = data.input();
    input.priors = priors.data();
    const auto expected = detection(data, options_for("ml")).run(input, true).llrs;
    on_every_path(data, input, options_for("lord"), true, [&](const detection& result) {
        for (size_t i = 0; i < priors.size(); i++)
            if (priors[i] == 0)
                CPPUNIT_ASSERT_DOUBLES_EQUAL(expected[i], result.llrs[i], 0.02);
    });
}
