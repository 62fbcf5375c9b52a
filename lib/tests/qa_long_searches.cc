// SPDX-License-Identifier: GPL-3.0-or-later
// Channels, noise figures and samples that could make a search long.
#include "brute_force.h"
#include "random_case.h"
#include "test.h"
#include <thread>

namespace
{

size_t budget_hits(const detection& result)
{
    return std::count(result.status.begin(), result.status.end(), MIMODET_BUDGET_HIT);
}

int64_t total_nodes(const detection& result)
{
    return std::accumulate(result.nodes.begin(), result.nodes.end(), int64_t{0});
}

size_t bit_errors(const scenario& data, const detection& result)
{
    size_t errors = 0;
    for (size_t i = 0; i < result.llrs.size(); i++)
        errors += (result.llrs[i] > 0) !=
                  (data.sent[i / data.bits] >> (data.bits - 1 - i % data.bits) & 1);
    return errors;
}

} // namespace

TEST(long_searches, ill_conditioned_channels_hit_no_budget)
{
    for (const auto& [antennas, constellation, condition, snr_db] :
         {std::tuple{16, "16qam", 2000, 45},
          {12, "64qam", 3000, 60},
          {8, "256qam", 10000, 70}}) {
        scenario data(make_scheme(antennas, antennas, constellation), 1);
        data.ill_conditioned(condition, snr_db, 6);
        for (const char* algorithm : {"zsd", "ml"}) {
            mimodet_options options = MIMODET_OPTIONS_INIT;
            options.algorithm = algorithm;
            for (const bool soft : {false, true})
                on_every_path(data, options, soft, [&](const detection& result) {
                    CPPUNIT_ASSERT_EQUAL(size_t{0}, budget_hits(result));
                    CPPUNIT_ASSERT(soft ? !bit_errors(data, result)
                                        : result.labels == data.sent);
                });
        }
    }
}

TEST(long_searches, nor_do_they_when_the_noise_variance_is_far_too_high)
{
    scenario data(make_scheme(12, 12, "64qam"), 1);
    data.ill_conditioned(3000, 60, 6);
    data.noise_var *= 100;
    on_every_path(data, MIMODET_OPTIONS_INIT, false, [&](const detection& result) {
        CPPUNIT_ASSERT(!budget_hits(result) && result.labels == data.sent);
    });
}

TEST(long_searches, a_wrong_noise_variance_costs_ml_few_nodes)
{
    scenario data(make_scheme(10, 10, "16qam"), 2);
    data.rayleigh(24, 20);
    for (const double factor : {0.0, 0.01, 100.0, 1000.0}) {
        scenario misled = data;
        misled.noise_var *= factor;
        on_every_path(misled, options_for("ml"), false, [&](const detection& result) {
            CPPUNIT_ASSERT(result.labels == data.sent);
            CPPUNIT_ASSERT(total_nodes(result) < 20 * (factor < 1 ? 500 : 30000));
        });
    }
}

TEST(long_searches, at_the_budget_the_answer_is_no_worse_than_k_best)
{
    scenario data(make_scheme(8, 8, "16qam"), 3);
    data.rayleigh(17, 300);
    const auto linear = detection(data, options_for("mmse")).run(data.input(), true).llrs;
    for (const bool soft : {false, true}) {
        const auto errors = [&](const detection& result) {
            return soft ? bit_errors(data, result) : data.symbol_errors(result.labels);
        };
        const size_t of_k_best =
            errors(detection(data, options_for("kbest")).run(data.input(), soft));
        for (const char* algorithm : {"zsd", "ml"}) {
            mimodet_options options = options_for(algorithm);
            options.max_nodes = 30;
            on_every_path(data, options, soft, [&](const detection& result) {
                CPPUNIT_ASSERT(budget_hits(result) > 200);
                CPPUNIT_ASSERT(errors(result) <= 1.05 * of_k_best);
                CPPUNIT_ASSERT(!soft || data.gmi(result.llrs) > data.gmi(linear) + 0.05);
            });
        }
    }
}

TEST(long_searches, silence_gives_an_ml_point_of_a_small_tree_and_no_search_of_a_large_one)
{
    for (uint64_t seed = 6000; seed < 6100; seed++) {
        random_case link(seed, true, 5);
        std::fill(link.data.y.begin(), link.data.y.end(), 0);
        brute_force reference(link.data, link.options("ml"));
        on_every_path(link.data, link.options("ml"), false, [&](const detection& result) {
            for (size_t i = 0; i < link.data.count; i++) {
                reference.load(i);
                CPPUNIT_ASSERT_MESSAGE(
                    case_name(seed, i),
                    reference.excess(&result.labels[i * link.data.symbols]) <= 1);
            }
        });
    }
    scenario data(make_scheme(16, 16, "16qam"), 4);
    data.rayleigh(20, 5);
    std::fill(data.y.begin(), data.y.end(), 0);
    for (const bool soft : {false, true})
        on_every_path(data, MIMODET_OPTIONS_INIT, soft, [&](const detection& result) {
            CPPUNIT_ASSERT_EQUAL(data.count, budget_hits(result));
            CPPUNIT_ASSERT_EQUAL(int64_t{5} * 32, total_nodes(result));
        });
}

// Each of these calls would otherwise run for years.
TEST(long_searches, the_caller_can_interrupt_them_and_detect_again)
{
    scenario data(make_scheme(16, 16, "256qam"), 5);
    data.rayleigh(0, 600);
    scenario easy(data.scheme, 6);
    easy.rayleigh(60, 600);
    std::thread::id caller = std::this_thread::get_id();
    mimodet_input input = data.input();
    input.interrupt_context = &caller;
    input.interrupted = [](void* thread) -> int {
        return *static_cast<std::thread::id*>(thread) == std::this_thread::get_id();
    };
    for (int kind = 0; kind < 8; kind++) {
        mimodet_options options = options_for("zsd");
        options.threads = 1 + kind / 4;
        detection result(data, options);
        CPPUNIT_ASSERT_THROW(kind & 2 ? result.run_in_double(input, data, kind & 1)
                                      : result.run(input, kind & 1),
                             std::runtime_error);
        CPPUNIT_ASSERT_EQUAL(std::string("the call was interrupted"),
                             std::string(mimodet_last_error()));
        CPPUNIT_ASSERT(result.run(easy.input()).labels == easy.sent);
    }
}
