// SPDX-License-Identifier: GPL-3.0-or-later
#include "brute_force.h"
#include "random_case.h"
#include "test.h"

TEST(cancellation, ep_makes_under_a_quarter_of_the_errors_of_mmse_on_a_large_array)
{
    scenario data(make_scheme(32, 64, "16qam"), 1);
    data.rayleigh(14, 150);
    const size_t linear =
        data.symbol_errors(detection(data, options_for("mmse")).run(data.input()).labels);
    CPPUNIT_ASSERT(linear > 100);
    on_every_path(data, options_for("ep"), false, [&](const detection& result) {
        CPPUNIT_ASSERT(data.symbol_errors(result.labels) < linear / 4);
    });
    CPPUNIT_ASSERT(
        data.symbol_errors(detection(data, options_for("mmse-pic")).run(data.input()).labels) <
        linear / 2);
}

TEST(cancellation, one_iteration_with_no_priors_is_mmse)
{
    for (const auto& scheme :
         {make_scheme(4, 5, "64qam"), make_scheme(3, 3, "8psk"), make_scheme(5, 3, "bpsk"),
          make_scheme(2, 2, "16qam", "golden")}) {
        scenario data(scheme, 2);
        data.rayleigh(12, 100);
        const auto expected = detection(data, options_for("mmse")).run(data.input(), true).llrs;
        for (const char* algorithm : {"ep", "mmse-pic"}) {
            mimodet_options options = options_for(algorithm);
            options.iterations = 1;
            on_every_path(data, options, true, [&](const detection& result) {
                for (size_t i = 0; i < expected.size(); i++)
                    CPPUNIT_ASSERT_DOUBLES_EQUAL(expected[i], result.llrs[i], 0.02);
            });
        }
    }
}

// With nothing to cancel, the cavity is the exact likelihood.
TEST(cancellation, they_equal_brute_force_for_one_stream_and_for_an_orthogonal_code)
{
    for (uint64_t seed = 17000, cases = 0; cases < 60; seed++) {
        random_case link(seed, link_variety{true, seed % 2 == 0}, 7);
        const scenario& data = link.data;
        if (link.code != "alamouti" && (link.code != "none" || data.n_tx > 1))
            continue;
        const mimodet_options options = link.options(cases++ % 2 ? "ep" : "mmse-pic");
        const std::vector<float> priors = link.priors(5);
        mimodet_input input = data.input();
        input.priors = priors.data();
        brute_force reference(data, options);
        const int bits = data.symbols * data.bits;
        on_every_path(data, input, options, true, [&](const detection& result) {
            for (size_t i = 0; i < data.count; i++) {
                reference.load(i);
                for (int bit = 0; bit < bits; bit++)
                    CPPUNIT_ASSERT_DOUBLES_EQUAL_MESSAGE(case_name(seed, i),
                                                         reference.llr(bit, &priors[i * bits]),
                                                         result.llrs[i * bits + bit], 0.05);
            }
        });
    }
}

TEST(cancellation, sure_priors_leave_one_stream_alone)
{
    for (const char* constellation : {"16qam-3gpp", "8psk"}) {
        scenario data(make_scheme(3, 3, constellation), 3);
        data.rayleigh(5, 100);
        std::vector<float> priors(data.sent.size() * data.bits);
        for (size_t i = 0; i < priors.size(); i++)
            if (i / data.bits % 3 != 1)
                priors[i] = data.sent[i / data.bits] >> (data.bits - 1 - i % data.bits) & 1
                                ? INFINITY
                                : -INFINITY;
        mimodet_input input = data.input();
        input.priors = priors.data();
        const auto expected = detection(data, options_for("ml")).run(input, true).llrs;
        for (const char* algorithm : {"ep", "mmse-pic"})
            on_every_path(
                data, input, options_for(algorithm), true, [&](const detection& result) {
                    for (size_t i = 0; i < priors.size(); i++)
                        if (priors[i] == 0)
                            CPPUNIT_ASSERT_DOUBLES_EQUAL(expected[i], result.llrs[i], 0.15);
                });
    }
}
