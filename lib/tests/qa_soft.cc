// SPDX-License-Identifier: GPL-3.0-or-later
#include "brute_force.h"
#include "random_case.h"
#include "test.h"

namespace
{

void check_llrs(brute_force& reference, const detection& result, size_t index, int bits,
                uint64_t seed, const float* priors = nullptr)
{
    for (int bit = 0; bit < bits; bit++)
        CPPUNIT_ASSERT_DOUBLES_EQUAL_MESSAGE(case_name(seed, index), reference.llr(bit, priors),
                                             result.llrs[index * bits + bit], 0.02);
}

void check_every_path(const scenario& data, const mimodet_options& options, uint64_t seed)
{
    std::vector<detection> results;
    on_every_path(data, options, true,
                  [&](const detection& result) { results.push_back(result); });
    brute_force reference(data, options);
    for (size_t i = 0; i < data.count; i++) {
        reference.load(i);
        for (const detection& result : results)
            check_llrs(reference, result, i, data.symbols * data.bits, seed);
    }
}

} // namespace

TEST(soft, ml_llrs_equal_brute_force)
{
    for (uint64_t seed = 3000; seed < 3200; seed++) {
        random_case link(seed, true, 11);
        mimodet_options options = link.options("ml");
        options.llr_clip = std::array{2.0, 8.0, 8.0, 1000.0}[link.pick(4)];
        check_every_path(link.data, options, seed);
    }
}

TEST(soft, zsd_with_an_open_box_and_a_full_list_are_exact)
{
    scenario data(make_scheme(3, 3, "qpsk"), 1);
    data.rayleigh(2, 40);
    for (const char* algorithm : {"zsd", "kbest"}) {
        mimodet_options options = options_for(algorithm);
        options.zero_sphere_scale = 1e6;
        options.kbest_width = 64;
        check_every_path(data, options, 1);
    }
}

TEST(soft, zero_forcing_is_exact_for_an_orthogonal_code)
{
    for (const char* constellation : {"bpsk", "16qam", "64qam"}) {
        scenario data(make_scheme(2, 2, constellation, "alamouti"), 2);
        data.rayleigh(8, 20);
        check_every_path(data, options_for("zf"), 2);
        check_every_path(data, options_for("mmse"), 2);
    }
}

TEST(soft, every_instruction_set_gives_the_llrs_of_double_precision)
{
    for (uint64_t seed = 4000; seed < 4100; seed++) {
        const random_case link(seed, true, 40);
        for (const char* algorithm : {"mmse", "zsd"}) {
            const mimodet_options options = link.options(algorithm);
            const auto expected = detection(link.data, options)
                                      .run_in_double(link.data.input(), link.data, true)
                                      .llrs;
            on_every_path(link.data, options, true, [&](const detection& result) {
                for (size_t i = 0; i < expected.size(); i++)
                    CPPUNIT_ASSERT_DOUBLES_EQUAL_MESSAGE(case_name(seed, i), expected[i],
                                                         result.llrs[i], 0.02);
            });
        }
    }
}

TEST(soft, priors_give_extrinsic_llrs)
{
    for (uint64_t seed = 5000; seed < 5060; seed++) {
        random_case link(seed, true, 3);
        const int bits = link.data.symbols * link.data.bits;
        const double strength = std::array{1.0, 6.0, 300.0}[link.pick(3)];
        std::vector<float> priors(link.data.count * bits);
        std::generate(priors.begin(), priors.end(),
                      [&] { return link.uniform(-strength, strength); });
        mimodet_input input = link.data.input();
        input.priors = priors.data();
        const detection result = detection(link.data, link.options("ml")).run(input, true);
        brute_force reference(link.data, link.options("ml"));
        for (size_t i = 0; i < link.data.count; i++) {
            reference.load(i);
            check_llrs(reference, result, i, bits, seed, &priors[i * bits]);
        }
    }
}

TEST(soft, llrs_stay_finite_and_right_without_noise)
{
    for (const int antennas : {2, 4}) {
        scenario data(make_scheme(antennas, antennas, "16qam"), 3);
        data.rayleigh(100, 50);
        for (const double noise_var : {data.noise_var, 0.0}) {
            data.noise_var = noise_var;
            for (const char* algorithm : {"zsd", "ml", "lord", "kbest", "mmse", "zf"})
                on_every_path(data, options_for(algorithm), true, [&](const detection& result) {
                    for (size_t i = 0; i < result.llrs.size(); i++)
                        CPPUNIT_ASSERT_EQUAL(data.sent[i / 4] >> (3 - i % 4) & 1 ? 8.0F : -8.0F,
                                             result.llrs[i]);
                });
        }
    }
}

TEST(soft, a_search_cut_short_is_never_certain_nor_worse_than_mmse)
{
    for (const int antennas : {2, 4}) {
        scenario data(make_scheme(antennas, antennas, "64qam"), 4);
        data.rayleigh(12, 100);
        mimodet_options options = options_for("ml");
        options.max_nodes = 9;
        const auto linear = detection(data, options_for("mmse")).run(data.input(), true).llrs;
        on_every_path(data, options, true, [&](const detection& result) {
            CPPUNIT_ASSERT(data.gmi(result.llrs) > data.gmi(linear) - 0.02);
            CPPUNIT_ASSERT(std::count(result.status.begin(), result.status.end(),
                                      MIMODET_BUDGET_HIT) > 50);
            for (size_t i = 0; i < result.llrs.size(); i++)
                if (result.status[i / data.symbols / data.bits] == MIMODET_BUDGET_HIT)
                    CPPUNIT_ASSERT(std::abs(result.llrs[i]) <= 4);
        });
    }
}

TEST(soft, a_weak_stream_leaves_k_best_sure_of_the_strong_ones)
{
    for (const double weakness : {1e-2, 1e-4}) {
        scenario data(make_scheme(3, 4, "16qam"), 5);
        data.set_snr(-20 * std::log10(weakness) - 5);
        while (data.count < 100) {
            complex_matrix h = data.gaussian(4, 3);
            h.col(1) *= weakness;
            data.send_through(h);
        }
        const auto exact = detection(data, options_for("ml")).run(data.input(), true).llrs;
        on_every_path(data, options_for("kbest"), true, [&](const detection& result) {
            for (size_t i = 0; i < exact.size(); i++)
                if (i / 4 % 3 != 1)
                    CPPUNIT_ASSERT_DOUBLES_EQUAL(exact[i], result.llrs[i], 0.1);
        });
    }
}

TEST(soft, two_streams_stay_accurate_up_to_the_snr_at_which_they_fall_back)
{
    for (const char* constellation : {"qpsk", "16qam", "64qam"}) {
        for (int snr_db = 24; snr_db <= 48; snr_db += 3) {
            // On one antenna, few LLRs reach the clip however high the SNR.
            scenario data(make_scheme(2, 1, constellation), snr_db);
            data.rayleigh(snr_db, 150);
            const auto expected = detection(data, options_for("zsd"))
                                      .run_in_double(data.input(), data, true)
                                      .llrs;
            on_every_path(data, options_for("zsd"), true, [&](const detection& result) {
                for (size_t i = 0; i < expected.size(); i++)
                    CPPUNIT_ASSERT_DOUBLES_EQUAL(expected[i], result.llrs[i], 0.01);
            });
        }
    }
}

TEST(soft, large_constellations_keep_the_llrs_of_double_precision)
{
    for (const auto& [antennas, constellation, snr_db] : {std::tuple{2, "256qam", 12},
                                                          {2, "256qam", 27},
                                                          {2, "1024qam", 33},
                                                          {2, "16384qam", 55},
                                                          {3, "256qam", 28},
                                                          {4, "64qam", 22},
                                                          {6, "16qam", 17}}) {
        scenario data(make_scheme(antennas, antennas, constellation), 6);
        data.rayleigh(snr_db, 100).ill_conditioned(300, snr_db + 10, 120);
        for (const char* algorithm : {"ml", "mmse"}) {
            const auto expected = detection(data, options_for(algorithm))
                                      .run_in_double(data.input(), data, true)
                                      .llrs;
            on_every_path(data, options_for(algorithm), true, [&](const detection& result) {
                for (size_t i = 0; i < expected.size(); i++)
                    CPPUNIT_ASSERT_DOUBLES_EQUAL(expected[i], result.llrs[i], 0.02);
            });
        }
    }
}
