// SPDX-License-Identifier: GPL-3.0-or-later
// Log-MAP LLRs against the sums over every codeword, and the lanes against double precision.
#include "brute_force.h"
#include "random_case.h"
#include "test.h"

namespace
{

mimodet_options log_map_options(const random_case& link, const char* algorithm)
{
    mimodet_options options = link.options(algorithm);
    options.llr_method = "log-map";
    return options;
}

link_variety variety_of(uint64_t seed)
{
    link_variety variety;
    variety.any_grid = true;
    variety.point_lists = seed % 3 == 0;
    return variety;
}

void compare_with_brute_force(uint64_t seed, random_case& link, const char* algorithm,
                              bool with_priors)
{
    const scenario& data = link.data;
    const mimodet_options options = log_map_options(link, algorithm);
    const std::vector<float> priors = link.priors(std::array{1.0, 6.0, 40.0}[link.pick(3)]);
    mimodet_input input = data.input();
    input.priors = with_priors ? priors.data() : nullptr;
    std::vector<detection> results;
    on_every_path(data, input, options, true,
                  [&](const detection& result) { results.push_back(result); });
    brute_force reference(data, options);
    const int bits = data.symbols * data.bits;
    for (size_t i = 0; i < data.count; i++) {
        reference.load(i);
        for (int bit = 0; bit < bits; bit++) {
            const double expected =
                reference.llr(bit, with_priors ? &priors[i * bits] : nullptr);
            for (const detection& result : results)
                CPPUNIT_ASSERT_DOUBLES_EQUAL_MESSAGE(case_name(seed, i) + " " + algorithm,
                                                     expected, result.llrs[i * bits + bit],
                                                     0.04);
        }
    }
}

} // namespace

TEST(log_map, ml_and_zsd_are_exact)
{
    for (uint64_t seed = 11000; seed < 11120; seed++) {
        random_case link(seed, variety_of(seed), 5);
        compare_with_brute_force(seed, link, seed % 4 ? "ml" : "zsd", seed % 2);
    }
}

TEST(log_map, the_demappers_are_exact_for_one_stream)
{
    for (uint64_t seed = 12000, cases = 0; cases < 30; seed++) {
        random_case link(seed, variety_of(seed), 19);
        if (link.data.symbols > 1 || link.code != "none")
            continue;
        cases++;
        for (const char* algorithm : {"mmse", "zf"})
            compare_with_brute_force(seed, link, algorithm, false);
        for (const char* algorithm : {"ep", "mmse-pic"})
            compare_with_brute_force(seed, link, algorithm, seed % 2);
    }
}

// `lord` has rough sums, and a slice near a boundary may fall either way.
TEST(log_map, the_lanes_agree_with_double_precision)
{
    for (const char* algorithm : {"lord", "ep", "mmse-pic"}) {
        size_t compared = 0;
        size_t differing = 0;
        for (uint64_t seed = 13000; seed < 13090; seed++) {
            random_case link(seed, variety_of(seed), 19);
            mimodet_options options = log_map_options(link, algorithm);
            options.lord_window = link.pick(4);
            const std::vector<float> priors =
                link.priors(std::array{1.0, 6.0, 300.0}[link.pick(3)]);
            mimodet_input input = link.data.input();
            input.priors = seed % 2 ? priors.data() : nullptr;
            const detection expected =
                detection(link.data, options).run_in_double(input, link.data, true);
            on_every_path(link.data, input, options, true, [&](const detection& result) {
                compared += result.llrs.size();
                for (size_t i = 0; i < result.llrs.size(); i++)
                    differing += !(std::abs(result.llrs[i] - expected.llrs[i]) < 0.15);
            });
        }
        CPPUNIT_ASSERT_MESSAGE(algorithm + (" " + std::to_string(differing)),
                               differing < compared / 300);
    }
}
