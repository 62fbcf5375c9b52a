// SPDX-License-Identifier: GPL-3.0-or-later
// Detection by trying every codeword, straight from the definitions.
#pragma once

#include "scenario.h"

class brute_force
{
public:
    explicit brute_force(const scenario& data, const mimodet_options& options)
        : d_data(data), d_options(options)
    {
        for (int symbol = 0; symbol < data.symbols; symbol++)
            d_bits += data.bits_of(symbol);
        for (int32_t number = 0; number < 1 << d_bits; number++) {
            std::vector<int32_t> labels(data.symbols);
            for (int symbol = 0, shift = d_bits; symbol < data.symbols; symbol++) {
                shift -= data.bits_of(symbol);
                labels[symbol] = number >> shift & ((1 << data.bits_of(symbol)) - 1);
            }
            d_codewords.push_back(data.codeword(labels.data()));
            d_labels.push_back(labels);
        }
    }

    // Whitens codeword `index` to unit noise, and measures every candidate.
    void load(size_t index)
    {
        const int n_rx = d_data.n_rx;
        d_h = d_data.channel(index);
        d_y = d_data.received(index);
        complex_matrix noise = d_data.noise_var * complex_matrix::Identity(n_rx, n_rx);
        if (d_options.noise_cov)
            std::copy_n(reinterpret_cast<const complex*>(d_options.noise_cov), noise.size(),
                        noise.data());
        if (!d_data.noise_covs.empty())
            std::copy_n(&d_data.noise_covs[index * noise.size()], noise.size(), noise.data());
        const double gain =
            d_options.channel_gain > 0 ? d_options.channel_gain : d_h.cwiseAbs2().mean();
        noise *= 1 + d_options.csi_error * gain *
                         mimodet_scheme_slot_energy(d_data.scheme.get()) /
                         noise.diagonal().real().mean();
        for (int channel = 0; channel < d_data.channels; channel++) {
            const complex_matrix h = d_h.middleRows(channel * n_rx, n_rx);
            const complex_matrix covariance =
                noise + std::pow(d_options.tx_evm, 2) * energy() * h * h.adjoint();
            const complex_matrix whitener =
                covariance.llt().matrixL().solve(complex_matrix::Identity(n_rx, n_rx));
            d_h.middleRows(channel * n_rx, n_rx) = whitener.lazyProduct(h);
            for (int slot = channel; slot < d_data.slots; slot += d_data.channels)
                d_y.row(slot) = d_y.row(slot).lazyProduct(whitener.transpose()).eval();
        }
        d_costs.clear();
        for (const auto& x : d_codewords)
            d_costs.push_back((d_y - d_data.through(x, d_h)).squaredNorm());
    }

    // Rules out the candidates beyond the zero-spheres, unless the noise explains none within
    // them. Returns the chance of so large a residual. For named constellations.
    double confine_to_box(double ml_diversity, double mmse_diversity, double llr_clip = 0)
    {
        const std::vector<double> all = d_costs;
        const Eigen::MatrixXd h = d_data.real_channel(d_h);
        const Eigen::MatrixXd g =
            (h.transpose() * h + Eigen::MatrixXd::Identity(h.cols(), h.cols())).inverse();
        const Eigen::VectorXd centre = g * h.transpose() * scenario::as_real(d_y);
        const double log_snr = std::max(1.0, std::log(d_h.cwiseAbs2().mean()));
        const double d = std::abs(d_data.point(1) - d_data.point(0)) / 2;
        const double outermost = -d_data.point(0).real();
        const int axes = d_data.bits == 1 ? 1 : 2;
        for (int dim = 0; d_data.n_tx > 1 && dim < h.cols(); dim++) {
            const double sinr = 1 / g(dim, dim) - 1;
            const double radius = d +
                                  d_options.zero_sphere_scale *
                                      (ml_diversity - mmse_diversity) * log_snr /
                                      (2 * d * sinr) +
                                  std::sqrt(llr_clip * g(dim, dim));
            for (size_t i = 0; i < d_labels.size(); i++) {
                const complex point = d_data.point(d_labels[i][dim / axes]);
                const double level = dim % axes ? point.imag() : point.real();
                const bool nearest =
                    std::abs(level - std::clamp(centre(dim), -outermost, outermost)) <= d;
                if (!nearest && std::abs(level - centre(dim)) > radius)
                    d_costs[i] = INFINITY;
            }
        }
        // The tail of an Erlang distribution.
        const double residual = *std::min_element(d_costs.begin(), d_costs.end());
        double term = std::exp(-residual);
        double tail = 0;
        for (int k = 1; k <= d_y.size(); term *= residual / k++)
            tail += term;
        if (tail < 1e-4)
            d_costs = all;
        return tail;
    }

    // How much farther these labels are than the best, in units of the promised tolerance.
    double excess(const int32_t* labels) const
    {
        size_t number = 0;
        for (int symbol = 0; symbol < d_data.symbols; symbol++)
            number = number << d_data.bits_of(symbol) | labels[symbol];
        const double minimum = *std::min_element(d_costs.begin(), d_costs.end());
        return (std::sqrt(d_costs.at(number)) - std::sqrt(minimum)) /
               (1e-5 * (d_y.norm() + d_h.norm() * std::sqrt(energy())));
    }

    // Extrinsic, if there are priors. Both run as the kernel's LLRs do, with their padding.
    double llr(int position, const float* priors = nullptr) const
    {
        std::vector<int> positions;
        for (int symbol = 0; symbol < d_data.symbols; symbol++)
            for (int bit = 0; bit < d_data.bits_of(symbol); bit++)
                positions.push_back(symbol * d_data.bits + bit);
        const auto bit =
            std::find(positions.begin(), positions.end(), position) - positions.begin();
        if (bit == d_bits)
            return 0;
        std::array<double, 2> minimum = {INFINITY, INFINITY};
        for (size_t number = 0; number < d_costs.size(); number++) {
            double cost = d_costs[number];
            for (int other = 0; priors && other < d_bits; other++)
                if (other != bit && (number >> (d_bits - 1 - other) & 1))
                    cost -= priors[positions[other]];
            double& own = minimum[number >> (d_bits - 1 - bit) & 1];
            const bool sums = d_options.llr_method == std::string("log-map");
            own =
                std::min(own, cost) - (sums ? std::log1p(std::exp(-std::abs(own - cost))) : 0);
        }
        return std::clamp(minimum[0] - minimum[1], -d_options.llr_clip, d_options.llr_clip);
    }

private:
    double energy() const { return mimodet_scheme_symbol_energy(d_data.scheme.get()); }

    const scenario& d_data;
    mimodet_options d_options;
    int d_bits = 0;
    std::vector<std::vector<int32_t>> d_labels;
    std::vector<complex_matrix> d_codewords;
    complex_matrix d_h, d_y;
    std::vector<double> d_costs;
};
