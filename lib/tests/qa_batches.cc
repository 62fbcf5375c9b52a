// SPDX-License-Identifier: GPL-3.0-or-later
// A codeword's result depends on nothing but the codeword.
#include "random_case.h"
#include "test.h"

namespace
{

// Periods of `subcarriers` codewords, whose channels change every `hold` periods.
struct held_scenario {
    scenario data;
    std::vector<std::complex<float>> distinct_channels;

    held_scenario(const scheme_handle& scheme, size_t subcarriers, size_t hold, size_t periods)
        : data(scheme, hold)
    {
        data.set_snr(17);
        std::vector<complex_matrix> channels(subcarriers);
        for (size_t period = 0; period < periods; period++) {
            for (complex_matrix& h : channels) {
                if (period % hold == 0) {
                    h = data.gaussian(data.n_rx, data.n_tx);
                    distinct_channels.insert(distinct_channels.end(), h.data(),
                                             h.data() + h.size());
                }
                data.send_through(h);
            }
        }
    }
};

void assert_same(const detection& expected, const detection& result, bool soft)
{
    CPPUNIT_ASSERT(soft ? expected.llrs == result.llrs : expected.labels == result.labels);
    CPPUNIT_ASSERT(expected.nodes == result.nodes);
    CPPUNIT_ASSERT(expected.status == result.status);
}

} // namespace

TEST(batches, held_channels_subcarriers_and_threads_change_nothing)
{
    for (const auto& scheme : {make_scheme(2, 2, "16qam", "golden"), make_scheme(2, 3, "64qam"),
                               make_scheme(2, 2, "256qam"), make_scheme(5, 5, "bpsk")}) {
        for (const auto& [subcarriers, hold] :
             {std::pair{1, 64}, {1, 3}, {3, 40}, {8, 2}, {70, 5}}) {
            const held_scenario held(scheme, subcarriers, hold, 700 / subcarriers);
            mimodet_input input = held.data.input();
            input.h = held.distinct_channels.data();
            input.hold = hold;
            for (const char* algorithm : {"zsd", "lord", "kbest", "mmse"}) {
                for (const bool soft : {false, true}) {
                    mimodet_options options = options_for(algorithm);
                    const detection expected =
                        detection(held.data, options).run(held.data.input(), soft);
                    options.subcarriers = subcarriers;
                    for (options.threads = 1; options.threads <= 3; options.threads += 2)
                        assert_same(expected, detection(held.data, options).run(input, soft),
                                    soft);
                }
            }
        }
    }
}

TEST(batches, a_kept_factorisation_follows_the_channel_and_the_noise)
{
    const auto scheme = make_scheme(2, 2, "64qam");
    held_scenario held(scheme, 1, 50, 50);
    mimodet_options options = options_for("mmse");
    mimodet_input input = held.data.input();
    input.hold = 0;
    detection reused(held.data, options);
    for (int change = 0; change < 4; change++) {
        const std::vector<float> before = reused.llrs;
        if (change == 1)
            held.data.h[0] *= 2;
        if (change == 2)
            input.noise_var *= 10;
        if (change == 3)
            require(mimodet_detector_set_noise_model(reused.detector.get(),
                                                     options.tx_evm = 0.3, nullptr) == 0);
        assert_same(detection(held.data, options).run(input, true), reused.run(input, true),
                    true);
        CPPUNIT_ASSERT(reused.llrs != before);
    }
}

TEST(batches, a_kept_channel_serves_llrs_and_labels_in_any_order)
{
    for (const char* algorithm : {"zsd", "lord", "mmse"}) {
        for (const int antennas : {2, 3}) {
            held_scenario held(make_scheme(antennas, antennas, "16qam"), 1, 200, 200);
            mimodet_input input = held.data.input();
            input.hold = 0;
            for (const bool first : {true, false}) {
                detection reused(held.data, options_for(algorithm));
                for (const bool soft : {first, !first, first})
                    assert_same(detection(held.data, options_for(algorithm)).run(input, soft),
                                reused.run(input, soft), soft);
            }
        }
    }
}

TEST(batches, a_codeword_that_needs_refining_leaves_its_neighbours_as_they_are)
{
    scenario data(make_scheme(4, 4, "256qam"), 1);
    data.rayleigh(40, 300);
    detection whole(data, options_for("mmse"));
    whole.run(data.input(), true);
    const size_t bits = static_cast<size_t>(data.symbols) * data.bits;
    detection alone(data, options_for("mmse"));
    for (size_t i = 0; i < data.count; i++) {
        mimodet_input input = data.input();
        input.count = 1;
        input.y = &data.y[i * data.n_rx];
        input.h = &data.h[i * data.n_rx * data.n_tx];
        alone.run(input, true);
        for (size_t bit = 0; bit < bits; bit++)
            CPPUNIT_ASSERT_EQUAL(whole.llrs[i * bits + bit], alone.llrs[bit]);
    }
}

TEST(batches, bad_codewords_are_flagged_and_spare_their_neighbours)
{
    scenario clean(make_scheme(2, 2, "16qam", "golden"), 3);
    clean.rayleigh(18, 40);
    scenario spoilt = clean;
    spoilt.y[4 * 3 + 1] = NAN;
    spoilt.y[4 * 9 + 3] = {0, INFINITY};
    spoilt.h[4 * 10 + 2] = NAN;
    spoilt.h[4 * 17 + 1] = -INFINITY;
    std::fill_n(spoilt.h.end() - 4, 4, 0);
    std::vector<double> noise_vars(clean.count, clean.noise_var);
    noise_vars[20] = -1;
    noise_vars[21] = NAN;
    mimodet_input input = spoilt.input();
    input.noise_vars = noise_vars.data();
    for (size_t number = 0; mimodet_algorithm_name(number); number++) {
        const mimodet_options options = options_for(mimodet_algorithm_name(number));
        for (int soft = 0; soft < (gives_llrs(options) ? 2 : 1); soft++) {
            detection expected = detection(clean, options).run(clean.input(), soft);
            for (const ptrdiff_t bad : {3, 9, 10, 17, 20, 21, 39}) {
                expected.status[bad] = MIMODET_BAD_INPUT;
                expected.nodes[bad] = 0;
                std::fill_n(expected.labels.begin() + 4 * bad, 4, 0);
                std::fill_n(expected.llrs.begin() + 16 * bad, 16, 0);
            }
            assert_same(expected, detection(spoilt, options).run(input, soft), soft);
        }
    }
}

TEST(batches, the_node_budget_bounds_every_search)
{
    scenario data(make_scheme(2, 2, "64qam", "golden"), 4);
    data.rayleigh(12, 200);
    for (const char* algorithm :
         {"zsd", "ml", "zsd-paper", "irs", "parc", "ptp", "threshold"}) {
        mimodet_options options = options_for(algorithm);
        const auto unbounded = detection(data, options).run(data.input()).labels;
        options.max_nodes = 60;
        on_every_path(data, options, false, [&](const detection& result) {
            CPPUNIT_ASSERT(std::count(result.status.begin(), result.status.end(),
                                      MIMODET_BUDGET_HIT) > 20);
            CPPUNIT_ASSERT(*std::max_element(result.nodes.begin(), result.nodes.end()) <= 60);
            for (size_t i = 0; i < unbounded.size(); i++) {
                CPPUNIT_ASSERT(result.labels[i] >= 0 && result.labels[i] < 64);
                CPPUNIT_ASSERT(result.status[i / 4] == MIMODET_BUDGET_HIT ||
                               result.labels[i] == unbounded[i]);
            }
        });
    }
}

TEST(batches, ml_ignores_a_wrong_noise_variance)
{
    scenario data(make_scheme(4, 4, "16qam"), 5);
    data.rayleigh(18, 300);
    const auto expected = detection(data, options_for("ml")).run(data.input()).labels;
    for (const double factor : {0.0, 0.01, 100.0, 1e30}) {
        mimodet_input input = data.input();
        input.noise_var *= factor;
        CPPUNIT_ASSERT(detection(data, options_for("ml")).run(input).labels == expected);
    }
}

TEST(batches, an_older_and_shorter_options_struct_takes_the_defaults)
{
    scenario data(make_scheme(2, 2, "qpsk"), 6);
    data.rayleigh(60, 10);
    mimodet_options options = options_for("ml");
    options.struct_size = offsetof(mimodet_options, llr_clip);
    options.llr_clip = -1;
    CPPUNIT_ASSERT_EQUAL(8.0F,
                         std::abs(detection(data, options).run(data.input(), true).llrs[0]));
    options.struct_size = sizeof options + 8;
    CPPUNIT_ASSERT_THROW(detection(data, options), std::runtime_error);
}
