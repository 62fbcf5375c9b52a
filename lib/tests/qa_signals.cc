// SPDX-License-Identifier: GPL-3.0-or-later
// Constellations off a grid or by stream, a channel for each slot, and noise for each codeword.
#include "brute_force.h"
#include "random_case.h"
#include "test.h"
#include <pthread.h>

namespace
{

constexpr link_variety point_lists{false, true};

// A drawn list may happen to be one grid.
bool has_point_lists(const scenario& data)
{
    const mimodet_input nothing = MIMODET_INPUT_INIT;
    int32_t corner = 0;
    return mimodet_zero_sphere_box(detection(data, options_for("ml")).detector.get(), &nothing,
                                   &corner) != 0;
}

link_variety any_variety(uint64_t seed)
{
    return {true, seed % 2 == 0, seed % 3 == 0, seed % 5 < 2};
}

void check_exactness(const scenario& data, const mimodet_options& options, const float* priors,
                     uint64_t seed)
{
    std::vector<detection> hard, soft;
    mimodet_input informed = data.input();
    informed.priors = priors;
    on_every_path(data, options, false,
                  [&](const detection& result) { hard.push_back(result); });
    on_every_path(data, informed, options, true,
                  [&](const detection& result) { soft.push_back(result); });
    brute_force reference(data, options);
    const int bits = data.symbols * data.bits;
    for (size_t i = 0; i < data.count; i++) {
        reference.load(i);
        for (const detection& result : hard) {
            CPPUNIT_ASSERT_EQUAL_MESSAGE(case_name(seed, i), 0, int{result.status[i]});
            CPPUNIT_ASSERT_MESSAGE(case_name(seed, i),
                                   reference.excess(&result.labels[i * data.symbols]) <= 1);
        }
        for (int bit = 0; bit < bits; bit++) {
            const double expected = reference.llr(bit, priors ? priors + i * bits : nullptr);
            for (const detection& result : soft)
                CPPUNIT_ASSERT_DOUBLES_EQUAL_MESSAGE(case_name(seed, i), expected,
                                                     result.llrs[i * bits + bit], 0.05);
        }
    }
}

void check_ml(uint64_t first_seed, int cases, link_variety (*variety)(uint64_t))
{
    for (uint64_t seed = first_seed; seed < first_seed + cases; seed++) {
        random_case link(seed, variety(seed), seed % 8 ? 5 : 19);
        const std::vector<float> priors = link.priors(seed % 8 == 3 ? 30 : 3);
        check_exactness(link.data, link.options("ml"), seed % 4 == 3 ? priors.data() : nullptr,
                        seed);
    }
}

} // namespace

TEST(signals, ml_is_exact_for_any_constellations)
{
    check_ml(10000, 200, [](uint64_t) { return point_lists; });
}

TEST(signals, ml_is_exact_with_a_channel_for_each_slot)
{
    check_ml(11000, 80, [](uint64_t seed) { return link_variety{true, seed % 3 == 0, true}; });
}

TEST(signals, ml_is_exact_with_a_covariance_for_each_codeword)
{
    check_ml(12000, 80, [](uint64_t seed) {
        return link_variety{true, seed % 3 == 0, seed % 7 == 0, true};
    });
}

TEST(signals, lord_is_exact_for_two_streams_of_any_constellations)
{
    for (uint64_t seed = 13000, cases = 0; cases < 60; seed++) {
        random_case link(seed, point_lists, 7);
        const std::vector<float> priors = link.priors(4);
        if (link.data.symbols == 2 && has_point_lists(link.data))
            check_exactness(link.data, link.options("lord"),
                            cases++ % 3 ? nullptr : priors.data(), seed);
    }
}

TEST(signals, kbest_with_every_point_is_ml)
{
    for (const char* code : {"none", "alamouti"}) {
        scenario data(make_scheme(2, 2, "8psk", code), 1);
        data.rayleigh(3, 200);
        mimodet_options options = options_for("kbest");
        options.kbest_width = 64;
        const auto expected = detection(data, options_for("ml")).run(data.input()).labels;
        on_every_path(data, options, false, [&](const detection& result) {
            CPPUNIT_ASSERT(result.labels == expected);
        });
    }
}

TEST(signals, zsd_is_ml_off_a_grid_and_large_trees_agree_with_double_precision)
{
    for (const int n : {4, 8}) {
        scenario data(make_scheme(n, n, "8psk"), 2);
        data.rayleigh(12, 600);
        const auto expected =
            detection(data, options_for("ml")).run_in_double(data.input(), data).labels;
        CPPUNIT_ASSERT(data.symbol_errors(expected) > 50);
        on_every_path(data, options_for("zsd"), false, [&](const detection& result) {
            CPPUNIT_ASSERT(result.labels == expected);
        });
    }
}

TEST(signals, exact_algorithms_give_the_labels_of_double_precision)
{
    for (uint64_t seed = 14000; seed < 14200; seed++) {
        const random_case link(seed, any_variety(seed), 19);
        for (const char* algorithm : {"zsd", "mmse", "zf"}) {
            if (algorithm == std::string("zf") && !link.is_determined())
                continue;
            const mimodet_options options = link.options(algorithm);
            const detection expected = detection(link.data, options)
                                           .run_in_double(link.data.input(), link.data)
                                           .run_in_double(link.data.input(), link.data, true);
            on_every_path(link.data, options, false, [&](const detection& result) {
                CPPUNIT_ASSERT_MESSAGE(algorithm + case_name(seed, 0),
                                       result.labels == expected.labels);
            });
            on_every_path(link.data, options, true, [&](const detection& result) {
                for (size_t i = 0; i < result.llrs.size(); i++)
                    CPPUNIT_ASSERT_DOUBLES_EQUAL_MESSAGE(
                        algorithm + case_name(seed, i), expected.llrs[i], result.llrs[i], 0.05);
            });
        }
    }
}

// A choice near a tie may fall either way, so a few codewords differ.
TEST(signals, the_other_algorithms_agree_with_double_precision)
{
    for (const char* algorithm : {"lord", "kbest", "ep", "mmse-pic"}) {
        size_t compared = 0;
        size_t differing = 0;
        for (uint64_t seed = 15000; seed < 15150; seed++) {
            random_case link(seed, any_variety(seed), 19);
            mimodet_options options = link.options(algorithm);
            options.lord_window = link.pick(4);
            const std::vector<float> priors =
                link.priors(std::array{1.0, 6.0, 60.0}[link.pick(3)]);
            mimodet_input input = link.data.input();
            if (link.pick(2) && mimodet_algorithm_abilities(algorithm) & MIMODET_TAKES_PRIORS)
                input.priors = priors.data();
            const detection expected =
                detection(link.data, options).run_in_double(input, link.data, true);
            on_every_path(link.data, input, options, true, [&](const detection& result) {
                // K-best's lanes count every axis as if it were the largest.
                CPPUNIT_ASSERT_MESSAGE(algorithm + case_name(seed, 0),
                                       algorithm == std::string("kbest")
                                           ? result.nodes >= expected.nodes
                                           : result.nodes == expected.nodes);
                compared += result.llrs.size();
                for (size_t i = 0; i < result.llrs.size(); i++)
                    differing += !(std::abs(result.llrs[i] - expected.llrs[i]) < 0.1);
            });
        }
        CPPUNIT_ASSERT_MESSAGE(algorithm + std::to_string(1.0 * differing / compared),
                               differing < compared / 200);
    }
}

TEST(signals, a_search_that_reaches_its_budget_says_so_and_is_no_worse_than_kbest)
{
    scenario data(make_scheme(10, 10, "8psk"), 3);
    data.rayleigh(10, 100);
    mimodet_options options = options_for("ml");
    options.max_nodes = 40;
    const size_t kbest_errors =
        data.symbol_errors(detection(data, options_for("kbest")).run(data.input()).labels);
    const auto linear = detection(data, options_for("mmse")).run(data.input(), true).llrs;
    for (const bool soft : {false, true}) {
        on_every_path(data, options, soft, [&](const detection& result) {
            CPPUNIT_ASSERT(std::count(result.status.begin(), result.status.end(),
                                      MIMODET_BUDGET_HIT) > 50);
            CPPUNIT_ASSERT(*std::max_element(result.nodes.begin(), result.nodes.end()) <= 40);
            CPPUNIT_ASSERT(soft || data.symbol_errors(result.labels) < 1.1 * kbest_errors);
            for (size_t i = 0; soft && i < result.llrs.size(); i++)
                CPPUNIT_ASSERT(std::abs(result.llrs[i]) <= options.llr_clip / 2);
            CPPUNIT_ASSERT(!soft || data.gmi(result.llrs) > data.gmi(linear) - 0.02);
        });
    }
}

TEST(signals, a_wrong_covariance_spoils_only_its_own_codeword)
{
    scenario data(make_scheme(2, 2, "16qam"), 4);
    data.rayleigh(15, 3000);
    const auto expected = detection(data, options_for("zsd")).run(data.input()).labels;
    for (size_t i = 0; i < data.count; i++)
        data.noise_covs.insert(data.noise_covs.end(), {data.noise_var, 0, 0, data.noise_var});
    data.noise_covs[4 * 5 + 1] = data.noise_var / 2; // not Hermitian
    data.noise_covs[4 * 6 + 3] = -data.noise_var / 2;
    data.noise_covs[4 * 7 + 2] = NAN;
    mimodet_options options = options_for("zsd");
    options.threads = 2;
    on_every_path(data, options, false, [&](const detection& result) {
        for (size_t i = 0; i < data.count; i++) {
            const bool wrong = i >= 5 && i <= 7;
            CPPUNIT_ASSERT_EQUAL(wrong, result.status[i] == MIMODET_BAD_INPUT);
            CPPUNIT_ASSERT_EQUAL(wrong ? 0 : expected[2 * i], result.labels[2 * i]);
        }
    });
}

TEST(signals, occupied_carriers_give_their_share_of_the_whole_result)
{
    const std::vector<int32_t> carriers = {9, 1, 2, 3, 20, 21, 5};
    constexpr size_t vlen = 22;
    for (uint64_t seed = 16000; seed < 16060; seed++) {
        random_case link(seed, any_variety(seed), 40 * vlen);
        const scenario& data = link.data;
        std::vector<double> noise_vars(data.count);
        std::generate(noise_vars.begin(), noise_vars.end(),
                      [&] { return data.noise_var * link.uniform(0.5, 2); });
        mimodet_input input = data.input();
        input.hold = std::array{1, 0, 3, 35}[link.pick(4)];
        input.noise_hold = link.pick(3);
        input.noise_vars = link.pick(2) ? noise_vars.data() : nullptr;
        // The reference has neither subcarriers nor anything held.
        scenario flat = data;
        std::vector<double> flat_vars(data.count);
        const auto spread = [&](auto& to, const auto& from, size_t hold) {
            const size_t size = from.size() / data.count;
            for (size_t i = 0; i < data.count; i++)
                std::copy_n(from.begin() +
                                ((hold ? i / vlen / hold : 0) * vlen + i % vlen) * size,
                            size, to.begin() + i * size);
        };
        spread(flat.h, data.h, input.hold);
        spread(flat.noise_covs, data.noise_covs, input.noise_hold);
        spread(flat_vars, noise_vars, input.noise_hold);
        mimodet_input whole = flat.input();
        whole.noise_vars = input.noise_vars ? flat_vars.data() : nullptr;
        mimodet_options options = link.options("mmse");
        const auto expected = detection(flat, options).run(whole).labels;

        options.subcarriers = vlen;
        options.carriers = carriers.data();
        options.carrier_count = carriers.size();
        input.count = 40 * carriers.size();
        on_every_path(data, input, options, false, [&](const detection& result) {
            for (size_t i = 0; i < input.count * data.symbols; i++) {
                const size_t codeword = i / data.symbols / carriers.size() * vlen +
                                        carriers[i / data.symbols % carriers.size()];
                CPPUNIT_ASSERT_EQUAL_MESSAGE(
                    case_name(seed, i), expected[codeword * data.symbols + i % data.symbols],
                    result.labels[i]);
            }
            CPPUNIT_ASSERT_EQUAL(-1, result.labels[input.count * data.symbols]);
        });
    }
}

#ifndef SANITIZED // which makes frames several times as large
// musl gives a thread this much.
TEST(signals, the_largest_arrays_run_on_a_stack_of_128_kib)
{
    const auto detect_all = [](void* errors) -> void* {
        for (const auto& scheme : {make_scheme(32, 128, "16qam"), make_scheme(32, 128, "bpsk"),
                                   make_scheme(32, 128, "8psk"), make_scheme(4, 128, "64qam"),
                                   make_scheme(2, 128, "1024qam")}) {
            scenario data(scheme, 5);
            data.rayleigh(20, 2);
            for (const char* algorithm : {"zsd", "lord", "kbest", "mmse", "ep"}) {
                mimodet_options options = options_for(algorithm);
                options.tx_evm = 0.01;
                options.llr_clip = 100;
                options.max_nodes = 2000;
                on_every_path(data, options, true, [](const detection&) {});
                on_every_path(data, options, false, [&](const detection& result) {
                    *static_cast<size_t*>(errors) += data.symbol_errors(result.labels);
                });
            }
        }
        return nullptr;
    };
    size_t errors = 0;
    pthread_attr_t attributes;
    pthread_t thread;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, 128 << 10);
    pthread_attr_setguardsize(&attributes, 1 << 20);
    CPPUNIT_ASSERT_EQUAL(0, pthread_create(&thread, &attributes, detect_all, &errors));
    pthread_join(thread, nullptr);
    pthread_attr_destroy(&attributes);
    CPPUNIT_ASSERT_EQUAL(size_t{0}, errors);
}
#endif
