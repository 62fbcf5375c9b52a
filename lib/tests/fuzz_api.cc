// SPDX-License-Identifier: GPL-3.0-or-later
// Whatever it is given, the C API refuses it or gives valid labels and finite LLRs in budget.
#include "fuzz_input.h"
#include <algorithm>
#include <cmath>
#include <memory>
#include <mimodet/mimodet.h>
#include <string>
#include <vector>

namespace
{

std::vector<double> wild_values(fuzz_input& input, size_t count)
{
    const double scale = input.below(3) ? 1 : input.extreme();
    const int style = input.below(4);
    std::vector<double> values(count);
    for (double& value : values)
        value = scale * (style == 0 ? std::round(input.gaussian()) : input.gaussian());
    for (int spoilt = input.below(3); count && spoilt > 1; spoilt = input.below(3))
        values[input.below(static_cast<int>(count))] = input.extreme();
    return values;
}

mimodet_scheme* wild_scheme(fuzz_input& input)
{
    mimodet_scheme_config config = MIMODET_SCHEME_CONFIG_INIT;
    config.n_tx = input.one_of({2, 2, 2, 1, 3, 4, 5, 8, 32, 33, 0});
    config.n_rx = input.one_of({2, 2, 1, 3, 4, 8, 128, 129, -1});
    config.constellation = input.one_of({"bpsk", "qpsk", "8psk", "16qam", "64qam", "1024qam",
                                         "16384qam", "16777216qam", "8qam", ""});
    config.code = input.one_of({"none", "none", "golden", "alamouti", "x"});
    config.generator_rows = size_t{2} * std::max(config.n_tx, 0) * input.below(4);
    config.generator_columns = input.one_of({2, 4, 8, 64, 66, 3});
    const std::vector<double> generator =
        wild_values(input, config.generator_rows * config.generator_columns + 1);
    config.generator = input.below(4) ? nullptr : generator.data();
    std::vector<double> points;
    const int columns = input.one_of({1, 2, 4, 3});
    const double step = input.mostly(1);
    for (int i = input.one_of({2, 4, 8, 16, 1}); i-- > 0;)
        points.insert(points.end(), {step * (i % columns), std::floor(1.0 * i / columns)});
    points.back() = input.mostly(points.back());
    config.points = input.below(4) ? nullptr : points.data();
    config.point_count = points.size() / 2;
    const std::vector<double> scattered =
        wild_values(input, 2 << input.one_of({1, 2, 3, 5, 8}));
    std::vector<mimodet_constellation> listed(
        input.one_of({std::max(config.n_tx, 1), std::max(config.n_tx, 1), 4}));
    for (mimodet_constellation& own : listed)
        own = input.one_of<mimodet_constellation>(
            {{nullptr, scattered.data(), scattered.size() / 2},
             {nullptr, points.data(), points.size() / 2},
             {config.constellation, nullptr, 0},
             {"qpsk", nullptr, 0},
             {"64qam-3gpp", nullptr, 0}});
    config.constellations = input.below(4) ? nullptr : listed.data();
    config.constellation_count = listed.size();
    return mimodet_scheme_create(&config);
}

mimodet_options wild_options(fuzz_input& input)
{
    mimodet_options options = MIMODET_OPTIONS_INIT;
    options.algorithm = mimodet_algorithm_name(
        input.below(2) ? input.one_of({0, 1, 2, 3, 4, 10, 11, 12}) : input.below(14));
    options.max_nodes = input.one_of({1, 20, 500});
    options.tx_evm = input.mostly(input.below(3) ? 0 : 0.1);
    options.multiplexing_gain = input.mostly(0);
    options.channel_gain = input.mostly(0);
    options.zero_sphere_scale = input.mostly(1);
    options.llr_clip = input.mostly(8);
    options.kbest_width = input.one_of({8, 1, 3, 9, 64});
    options.llr_method = input.below(32) ? input.one_of({"max-log", "log-map"}) : "x";
    options.lord_window = input.one_of({0, 0, 1, 2, 7, 32, 33});
    options.csi_error = input.mostly(input.below(3) ? 0 : 0.01);
    options.subcarriers = input.one_of({1, 1, 3, 8});
    options.iterations = input.below(16) ? input.one_of({0, 0, 1, 7}) : 65;
    options.channel_per_slot = input.below(3) == 0;
    static const int32_t carriers[] = {2, 0, 7, 4, 4, -1};
    options.carriers = options.subcarriers == 1 || input.below(3) ? nullptr : carriers;
    options.carrier_count = input.below(7);
    return options;
}

void equalise_wildly(mimodet_detector* detector, const mimodet_input& in, size_t symbols)
{
    std::vector<float> values(3 * symbols, NAN);
    mimodet_output out = MIMODET_OUTPUT_INIT;
    out.equalised = values.data();
    out.sinr = values.data() + 2 * symbols;
    if (mimodet_detect(detector, &in, &out) == 0)
        promise(std::all_of(values.begin(), values.end(),
                            [](float value) { return std::isfinite(value); }));
}

void detect_wildly(fuzz_input& input, const mimodet_scheme* scheme, mimodet_detector* detector,
                   const mimodet_options& options)
{
    const size_t periods = input.below(6);
    const size_t count =
        periods * (options.carriers ? options.carrier_count : options.subcarriers);
    const size_t given = periods * options.subcarriers;
    const size_t slots = mimodet_scheme_slots(scheme);
    const size_t n_rx = mimodet_scheme_n_rx(scheme);
    const size_t symbols = mimodet_scheme_symbols_per_codeword(scheme);
    const int bits = mimodet_scheme_bits_per_symbol(scheme);
    const auto y = wild_values(input, 2 * given * n_rx * slots);
    const auto h = wild_values(input, 2 * given * n_rx * mimodet_scheme_n_tx(scheme) *
                                          (options.channel_per_slot ? slots : 1));
    const auto noise_vars = wild_values(input, given);
    std::vector<double> noise_covs(input.below(4) ? 0 : 2 * given * n_rx * n_rx);
    for (size_t i = 0; i < noise_covs.size() / 2; i++)
        noise_covs[2 * i] = i % (n_rx * n_rx) % (n_rx + 1) ? 0.01
                            : input.below(8 * n_rx)        ? 0.1
                                                           : input.extreme();
    const auto wild_priors = wild_values(input, count * symbols * bits);
    const std::vector<float> y_single(y.begin(), y.end());
    const std::vector<float> h_single(h.begin(), h.end());
    const std::vector<float> priors(wild_priors.begin(), wild_priors.end());
    const bool single = input.below(4);
    mimodet_input in = MIMODET_INPUT_INIT;
    in.count = count;
    in.precision = single ? MIMODET_FLOAT : input.one_of({MIMODET_DOUBLE, MIMODET_MIXED});
    in.y = single ? static_cast<const void*>(y_single.data()) : y.data();
    in.h = single ? static_cast<const void*>(h_single.data()) : h.data();
    in.hold = input.below(4);
    in.noise_var = input.below(2) ? 0.01 : input.extreme();
    in.noise_vars = input.below(8) ? nullptr : noise_vars.data();
    in.noise_covs = noise_covs.empty() ? nullptr : noise_covs.data();
    in.noise_hold = input.below(3);
    in.priors = input.below(8) ? nullptr : priors.data();

    std::vector<int32_t> labels(count * symbols, -1);
    std::vector<float> llrs(priors.size(), NAN);
    std::vector<int64_t> nodes(count, -1);
    mimodet_output out = MIMODET_OUTPUT_INIT;
    const bool soft = input.below(2);
    out.labels = soft ? nullptr : labels.data();
    out.llrs = soft ? llrs.data() : nullptr;
    out.nodes = nodes.data();
    equalise_wildly(detector, in, count * symbols);
    if (mimodet_detect(detector, &in, &out) != 0)
        return;
    const size_t fixed_nodes = options.algorithm == std::string("lord")
                                   ? symbols * MIMODET_MAX_LORD_WINDOW * MIMODET_MAX_LORD_WINDOW
                                   : 2 * symbols * options.kbest_width;
    const bool enumerates =
        soft && options.llr_method == std::string("log-map") &&
        !(mimodet_algorithm_abilities(options.algorithm) & MIMODET_HAS_FIXED_COST);
    const auto max_nodes =
        enumerates ? INT64_MAX
                   : static_cast<int64_t>(std::max<size_t>(options.max_nodes, fixed_nodes));
    promise(std::all_of(nodes.begin(), nodes.end(),
                        [&](int64_t used) { return used >= 0 && used <= max_nodes; }));
    for (size_t i = 0; i < labels.size(); i++) {
        const int own_bits =
            mimodet_scheme_bits_of_symbol(scheme, static_cast<int>(i % symbols));
        promise(soft || (labels[i] >= 0 && labels[i] >> own_bits == 0));
        for (int bit = 0; soft && bit < bits; bit++)
            promise(std::abs(llrs[i * bits + bit]) <=
                    (bit < own_bits ? 1.001 * options.llr_clip : 0));
    }
}

} // namespace

bool fuzz_api(fuzz_input& input)
{
    const std::unique_ptr<mimodet_scheme, void (*)(mimodet_scheme*)> scheme(
        wild_scheme(input), mimodet_scheme_destroy);
    const mimodet_options options = wild_options(input);
    const std::unique_ptr<mimodet_detector, void (*)(mimodet_detector*)> detector(
        mimodet_detector_create(scheme.get(), &options), mimodet_detector_destroy);
    if (!detector)
        return false;
    detect_wildly(input, scheme.get(), detector.get(), options);
    const size_t n_rx = mimodet_scheme_n_rx(scheme.get());
    std::vector<double> covariance(2 * n_rx * n_rx);
    for (size_t rx = 0; rx < n_rx; rx++)
        covariance[2 * (n_rx + 1) * rx] = input.mostly(0.1);
    mimodet_detector_set_noise_model(detector.get(), options.tx_evm, covariance.data());
    detect_wildly(input, scheme.get(), detector.get(), options);
    return true;
}
