// SPDX-License-Identifier: GPL-3.0-or-later
// Small links of random size, code, scale and conditioning.
#pragma once

#include "scenario.h"
#include <array>
#include <cstdlib>

struct link_variety {
    bool any_grid = false;    // also shuffled, stretched, shifted and rotated constellations
    bool point_lists = false; // symbols off a grid, or on different grids
    bool channel_per_slot = false;
    bool cov_per_codeword = false;
};

struct random_case {
    std::mt19937_64 random;
    std::string code = "none";
    scenario data;
    complex_matrix noise_cov;
    double tx_evm = 0, csi_error = 0;

    random_case(uint64_t seed, bool any_grid, size_t count)
        : random_case(seed, link_variety{any_grid}, count)
    {
    }

    random_case(uint64_t seed, link_variety variety, size_t count)
        : random(seed), data(draw_scheme(variety), seed)
    {
        data.channels = variety.channel_per_slot ? data.slots : 1;
        const double scale = std::pow(10, uniform(-6, 6));
        const double weakest = std::array{1.0, 1.0, 1.0, 1e-2, 1e-5, 0.0}[pick(6)];
        data.set_snr(uniform(-5, 45), scale * scale);
        while (data.count < count) {
            complex_matrix h = data.gaussian(data.channels * data.n_rx, data.n_tx);
            if (data.n_tx > 1)
                h.col(1) = weakest * h.col(1) + (1 - weakest) * complex(0.6, 0.7) * h.col(0);
            data.send_through(scale * h);
        }
        if (pick(4) == 0)
            tx_evm = uniform(0.01, 0.2);
        for (size_t i = 0; variety.cov_per_codeword && i < count; i++) {
            const complex_matrix interferer =
                std::pow(10, uniform(-1, 3)) * data.gaussian(data.n_rx, 1);
            const complex_matrix cov =
                data.noise_var * (complex_matrix::Identity(data.n_rx, data.n_rx) +
                                  interferer * interferer.adjoint());
            data.noise_covs.insert(data.noise_covs.end(), cov.data(), cov.data() + cov.size());
            for (int slot = 0; slot < data.slots; slot++) {
                const complex sent = std::sqrt(data.noise_var) * data.gaussian(1, 1)(0);
                for (int rx = 0; rx < data.n_rx; rx++)
                    data.y[(i * data.slots + slot) * data.n_rx + rx] += sent * interferer(rx);
            }
        }
        if (pick(4) == 0 && !variety.cov_per_codeword) {
            const complex_matrix root = data.gaussian(data.n_rx, data.n_rx + 1);
            noise_cov = data.noise_var * root * root.adjoint();
        }
        if (seed % 5 == 0)
            csi_error = 0.003;
    }

    mimodet_options options(const char* algorithm) const
    {
        mimodet_options result = options_for(algorithm);
        result.channel_per_slot = data.channels > 1;
        result.tx_evm = tx_evm;
        result.csi_error = csi_error;
        result.noise_cov =
            noise_cov.size() ? reinterpret_cast<const double*>(noise_cov.data()) : nullptr;
        return result;
    }

    bool is_determined() const { return 2 * data.n_rx * data.slots >= 2 * data.symbols; }

    std::vector<float> priors(double strength)
    {
        std::vector<float> values(data.sent.size() * data.bits);
        std::generate(values.begin(), values.end(),
                      [&] { return uniform(-strength, strength); });
        return values;
    }

    int pick(int choices) { return static_cast<int>(random() % choices); }
    double uniform(double low, double high)
    {
        return std::uniform_real_distribution(low, high)(random);
    }

private:
    std::vector<complex> draw_grid(int bits)
    {
        const int real_levels = 1 << (pick(2) ? bits / 2 : pick(bits + 1));
        const double stretch = pick(2) ? 1 : 1.7;
        const complex shift = pick(2) ? 0 : complex(0.3, -1);
        const complex scale =
            std::polar(std::pow(10, uniform(-2, 2)), pick(2) ? 0 : uniform(-M_PI, M_PI));
        const int imaginary_levels = (1 << bits) / real_levels;
        std::vector<complex> points;
        for (int real = 0; real < real_levels; real++)
            for (int imaginary = 0; imaginary < imaginary_levels; imaginary++)
                points.push_back(
                    scale *
                    (shift + complex(real - 0.5 * (real_levels - 1),
                                     stretch * (imaginary - 0.5 * (imaginary_levels - 1)))));
        if (pick(2)) {
            std::shuffle(points.begin(), points.end(), random);
            return points;
        }
        // Gray labels whose bits are reordered and inverted, as other standards have them.
        std::vector<int> positions(bits);
        std::iota(positions.begin(), positions.end(), 0);
        std::shuffle(positions.begin(), positions.end(), random);
        const int flips = pick(1 << bits);
        std::vector<complex> by_label(points.size());
        for (int cell = 0; cell < 1 << bits; cell++) {
            const int real = cell / imaginary_levels;
            const int imaginary = cell % imaginary_levels;
            const int gray =
                (real ^ real >> 1) * imaginary_levels + (imaginary ^ imaginary >> 1);
            int label = flips;
            for (int bit = 0; bit < bits; bit++)
                label ^= (gray >> bit & 1) << positions[bit];
            by_label[label] = points[cell];
        }
        return by_label;
    }

    // PSK, APSK, scattered points, uneven PAM or a grid.
    std::vector<complex> draw_points(int bits)
    {
        const int kind = pick(5);
        if (kind == 4)
            return draw_grid(bits);
        std::vector<complex> points;
        for (int i = 0; i < 1 << bits; i++) {
            const complex phasor = std::polar(1.0, 2 * M_PI * i / (1 << bits));
            points.push_back(std::array{phasor, phasor * (i % 4 ? 1 : 0.4),
                                        complex(uniform(-1, 2), uniform(-1, 1)),
                                        complex(std::pow(i + 1.0, 1.3) / (1 << bits))}[kind]);
        }
        std::shuffle(points.begin(), points.end(), random);
        return points;
    }

    scheme_handle with_point_lists(mimodet_scheme_config config, int symbols)
    {
        std::vector<std::vector<complex>> points;
        std::vector<mimodet_constellation> listed;
        const bool shared = pick(2);
        for (int symbol = 0; symbol < symbols; symbol++) {
            const int max_bits = std::min(12 / symbols + (!shared && symbol == 1), 7);
            points.push_back(symbol && (shared || pick(4) == 0)
                                 ? points[0]
                                 : draw_points(shared ? max_bits : 1 + pick(max_bits)));
            listed.push_back({nullptr, reinterpret_cast<const double*>(points.back().data()),
                              points.back().size()});
        }
        config.constellations = listed.data();
        config.constellation_count = symbols;
        return make_scheme(config);
    }

    scheme_handle draw_scheme(link_variety variety)
    {
        mimodet_scheme_config config = MIMODET_SCHEME_CONFIG_INIT;
        code = std::array{"none", "none", "none", "alamouti", "golden", "custom"}
            [variety.channel_per_slot ? 3 + pick(3) : pick(6)];
        config.code = code.c_str();
        config.n_tx = code == "none" || code == "custom" ? 1 + pick(5) : 2;
        config.n_rx = std::max(1, config.n_tx - 1 + pick(4));
        int symbols = code == "golden" ? 4 : config.n_tx;
        std::vector<double> generator;
        if (code == "custom") {
            symbols = 1 + pick(4);
            config.generator_rows = size_t{2} * config.n_tx * (1 + pick(2));
            config.generator_columns = size_t{2} * symbols;
            generator.resize(config.generator_rows * config.generator_columns);
            std::generate(generator.begin(), generator.end(), [&] { return uniform(-1, 1); });
            config.generator = generator.data();
        }
        if (variety.point_lists)
            return with_point_lists(config, symbols);
        int bits = std::array{1, 2, 2, 4, 4, 6}[pick(6)];
        while (bits * symbols > 12)
            bits -= 2;
        const std::string name = bits == 1 ? "bpsk" : std::to_string(1 << bits) + "qam";
        config.constellation = name.c_str();
        const std::vector<complex> points = draw_grid(bits);
        if (variety.any_grid && pick(2)) {
            config.points = reinterpret_cast<const double*>(points.data());
            config.point_count = points.size();
        }
        return make_scheme(config);
    }
};

// Calls check(result) for each instruction set of this processor, then for double precision.
template <typename Check>
void on_every_path(const scenario& data, const mimodet_input& input,
                   const mimodet_options& options, bool soft, const Check& check)
{
    for (size_t i = 0; mimodet_available_isa(i); i++) {
        setenv("MIMODET_ISA", mimodet_available_isa(i), 1);
        check(detection(data, options).run(input, soft));
    }
    unsetenv("MIMODET_ISA");
    check(detection(data, options).run_in_double(input, data, soft));
}

template <typename Check>
void on_every_path(const scenario& data, const mimodet_options& options, bool soft,
                   const Check& check)
{
    on_every_path(data, data.input(), options, soft, check);
}
