// SPDX-License-Identifier: GPL-3.0-or-later
// Seeded codewords and their real model, made without the kernel's detection code. The tests
// and the benchmark share it.
#pragma once

#include <Eigen/Dense>
#include <algorithm>
#include <complex>
#include <memory>
#include <mimodet/mimodet.h>
#include <numeric>
#include <random>
#include <set>
#include <stdexcept>
#include <string>
#include <vector>

using complex = std::complex<double>;
using complex_matrix = Eigen::Matrix<complex, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using scheme_handle = std::shared_ptr<mimodet_scheme>;

inline void require(bool succeeded)
{
    if (!succeeded)
        throw std::runtime_error(mimodet_last_error());
}

inline scheme_handle make_scheme(const mimodet_scheme_config& config)
{
    scheme_handle scheme(mimodet_scheme_create(&config), mimodet_scheme_destroy);
    require(scheme != nullptr);
    return scheme;
}

inline scheme_handle make_scheme(int n_tx, int n_rx, const char* constellation,
                                 const char* code = "none")
{
    mimodet_scheme_config config = MIMODET_SCHEME_CONFIG_INIT;
    config.n_tx = n_tx;
    config.n_rx = n_rx;
    config.constellation = constellation;
    config.code = code;
    return make_scheme(config);
}

inline mimodet_options options_for(const char* algorithm)
{
    mimodet_options options = MIMODET_OPTIONS_INIT;
    options.algorithm = algorithm;
    options.max_nodes = 0;
    return options;
}

inline bool gives_llrs(const mimodet_options& options)
{
    return mimodet_algorithm_abilities(options.algorithm) & MIMODET_GIVES_LLRS;
}

// Samples are rounded to single precision, so that both precisions see the same numbers.
struct scenario {
    scheme_handle scheme;
    int n_tx, n_rx, slots, symbols, bits;
    int channels = 1; // of a codeword: 1, or one for each slot
    size_t count = 0;
    double noise_var = 0;
    std::vector<int32_t> sent;
    std::vector<std::complex<float>> h, y;
    std::vector<complex> noise_covs; // empty, or one for each codeword
    std::mt19937_64 random;

    scenario(const scheme_handle& scheme, uint64_t seed)
        : scheme(scheme), n_tx(mimodet_scheme_n_tx(scheme.get())),
          n_rx(mimodet_scheme_n_rx(scheme.get())), slots(mimodet_scheme_slots(scheme.get())),
          symbols(mimodet_scheme_symbols_per_codeword(scheme.get())),
          bits(mimodet_scheme_bits_per_symbol(scheme.get())), random(seed)
    {
    }

    complex_matrix gaussian(int rows, int columns)
    {
        std::normal_distribution<double> part(0, std::sqrt(0.5));
        return complex_matrix::NullaryExpr(rows, columns, [&] {
            return complex{part(random), part(random)};
        });
    }

    void set_snr(double snr_db, double channel_gain = 1)
    {
        noise_var =
            mimodet_scheme_slot_energy(scheme.get()) * channel_gain / std::pow(10, snr_db / 10);
    }

    int bits_of(int symbol) const
    {
        return mimodet_scheme_bits_of_symbol(scheme.get(), symbol);
    }

    complex point(int32_t label) const
    {
        complex value;
        require(mimodet_points(scheme.get(), &label, 1, MIMODET_DOUBLE, &value) == 0);
        return value;
    }

    complex_matrix codeword(const int32_t* labels) const
    {
        complex_matrix x(slots, n_tx);
        require(mimodet_encode(scheme.get(), labels, 1, MIMODET_DOUBLE, x.data()) == 0);
        return x;
    }

    // `channel` has the slots' matrices one below the other, if there are several.
    complex_matrix through(const complex_matrix& x, const complex_matrix& channel) const
    {
        complex_matrix received(slots, n_rx);
        for (int slot = 0; slot < slots; slot++)
            received.row(slot) = x.row(slot).lazyProduct(
                channel.middleRows(slot % channels * n_rx, n_rx).transpose());
        return received;
    }

    void send_through(const complex_matrix& channel)
    {
        for (int symbol = 0; symbol < symbols; symbol++)
            sent.push_back(static_cast<int32_t>(random() % (1U << bits_of(symbol))));
        const complex_matrix received = through(codeword(&sent[count++ * symbols]), channel) +
                                        std::sqrt(noise_var) * gaussian(slots, n_rx);
        h.insert(h.end(), channel.data(), channel.data() + channel.size());
        y.insert(y.end(), received.data(), received.data() + received.size());
    }

    scenario& rayleigh(double snr_db, size_t codewords)
    {
        set_snr(snr_db);
        while (count < codewords)
            send_through(gaussian(channels * n_rx, n_tx));
        return *this;
    }

    // Singular values in equal ratios, down to 1 / condition.
    scenario& ill_conditioned(double condition, double snr_db, size_t codewords)
    {
        const Eigen::ArrayXd values =
            Eigen::ArrayXd::LinSpaced(n_tx, 0, -std::log(condition)).exp();
        set_snr(snr_db, values.square().mean() / n_rx);
        const auto unitary = [&] {
            complex_matrix q = gaussian(n_tx, n_tx);
            for (int i = 0; i < n_tx; i++) {
                for (int j = 0; j < i; j++)
                    q.row(i) -= q.row(j).dot(q.row(i)) * q.row(j);
                q.row(i).normalize();
            }
            return q;
        };
        while (count < codewords) {
            complex_matrix left = unitary();
            for (int i = 0; i < n_tx; i++)
                left.col(i) *= values(i);
            send_through(left.lazyProduct(unitary()));
        }
        return *this;
    }

    size_t symbol_errors(const std::vector<int32_t>& labels) const
    {
        return std::inner_product(sent.begin(), sent.end(), labels.begin(), size_t{0},
                                  std::plus(), std::not_equal_to());
    }

    // The information in a bit's LLR as it stands. LLRs of zero have none.
    double gmi(const std::vector<float>& llrs) const
    {
        double lost = 0;
        for (size_t i = 0; i < llrs.size(); i++) {
            const bool is_one = sent[i / bits] >> (bits - 1 - i % bits) & 1;
            lost += std::log2(1 + std::exp(is_one ? -llrs[i] : llrs[i]));
        }
        return 1 - lost / static_cast<double>(llrs.size());
    }

    static complex_matrix matrix_at(const std::vector<std::complex<float>>& values,
                                    size_t index, int rows, int columns)
    {
        const auto* first = &values[index * rows * columns];
        return complex_matrix::NullaryExpr(rows, columns,
                                           [&](Eigen::Index row, Eigen::Index column) {
                                               return complex(first[row * columns + column]);
                                           });
    }

    complex_matrix channel(size_t index) const
    {
        return matrix_at(h, index, channels * n_rx, n_tx);
    }
    complex_matrix received(size_t index) const { return matrix_at(y, index, slots, n_rx); }

    static Eigen::VectorXd as_real(const complex_matrix& values)
    {
        return Eigen::Map<const Eigen::VectorXd>(reinterpret_cast<const double*>(values.data()),
                                                 2 * values.size());
    }

    // The H of y = H s, where s holds each symbol's real and imaginary part; BPSK has only the
    // first. For named constellations, whose lowest label bits move along the real axis.
    Eigen::MatrixXd real_channel(const complex_matrix& channel) const
    {
        const int axes = bits == 1 ? 1 : 2;
        Eigen::MatrixXd result(2 * slots * n_rx, axes * symbols);
        const std::vector<int32_t> base(symbols, 0);
        for (int dim = 0; dim < axes * symbols; dim++) {
            std::vector<int32_t> moved = base;
            moved[dim / axes] = 1 << (dim % axes * bits / 2);
            result.col(dim) = as_real((codeword(moved.data()) - codeword(base.data())) *
                                      channel.transpose()) /
                              std::abs(point(moved[dim / axes]) - point(0));
        }
        return result;
    }

    mimodet_input input() const
    {
        mimodet_input in = MIMODET_INPUT_INIT;
        in.count = count;
        in.y = y.data();
        in.h = h.data();
        in.noise_var = noise_var;
        in.noise_covs =
            noise_covs.empty() ? nullptr : reinterpret_cast<const double*>(noise_covs.data());
        return in;
    }
};

// A detector with room for its results.
struct detection {
    std::shared_ptr<mimodet_detector> detector;
    std::vector<int32_t> labels;
    std::vector<float> llrs;
    std::vector<int64_t> nodes;
    std::vector<uint8_t> status, unexplained;

    detection(const scenario& data, const mimodet_options& options)
        : detector(mimodet_detector_create(data.scheme.get(), &options),
                   mimodet_detector_destroy),
          labels(data.sent.size(), -1), llrs(data.sent.size() * data.bits, NAN),
          nodes(data.count, -1), status(data.count, 255), unexplained(data.count, 255)
    {
        require(detector != nullptr);
    }

    detection& run(const mimodet_input& input, bool soft = false)
    {
        mimodet_output output = MIMODET_OUTPUT_INIT;
        output.labels = soft ? nullptr : labels.data();
        output.llrs = soft ? llrs.data() : nullptr;
        output.nodes = nodes.data();
        output.status = status.data();
        output.unexplained = unexplained.data();
        require(mimodet_detect(detector.get(), &input, &output) == 0);
        return *this;
    }

    detection& run_in_double(mimodet_input input, const scenario& data, bool soft = false)
    {
        const std::vector<complex> y(data.y.begin(), data.y.end());
        const std::vector<complex> h(data.h.begin(), data.h.end());
        input.precision = MIMODET_DOUBLE;
        input.y = y.data();
        input.h = h.data();
        return run(input, soft);
    }
};
