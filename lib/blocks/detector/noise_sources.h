// SPDX-License-Identifier: GPL-3.0-or-later
// How a detector block's options, setters, messages and tags combine into the kernel's noise.
//
// - Each of noise_var, noise_cov, tx_evm, csi_error and channel_gain has its latest value.
// - A number in a tag belongs to the antenna that it came on, until a message, a setter or a
//   vector over the antennas replaces them all. So does a variance for each subcarrier.
//   Antennas with no tag take the mean of the others'. tx_evm, csi_error and channel_gain are
//   that mean.
// - A noise_cov knows more than any variances, so it stands in place of all of them.
// - tx_evm and csi_error add to either; kernel/plan/noise_covariance.c has the sum.
#pragma once

#include "support/kernel_detector.h"
#include "support/tags.h"
#include <map>

namespace gr::mimodet
{

class noise_sources
{
public:
    enum quantity { noise_var, tx_evm, csi_error, channel_gain, quantity_count };

    noise_sources(const scheme& scheme, const detector_options& options);

    // The options of a new kernel. A value from a tag or message outlasts this, unless its
    // option changes.
    void set_options(const algorithm_options& options);

    // The options that tags and messages can replace. The first throws std::invalid_argument
    // for any other name.
    static constexpr size_t option_count = 4;
    static size_t option_number(const std::string& name);
    void restore(size_t option);

    // A check that any thread may call. It throws std::invalid_argument, as do the next two,
    // which then change nothing.
    void check(quantity which, const std::vector<double>& values) const;

    // A report from a tag on these `antennas`, or else for all.
    void report(quantity which, const std::vector<double>& values,
                const antenna_set& antennas = {});

    // An empty one gives way to the variances again. The kernel is asked whether it is valid.
    void report_covariance(std::vector<gr_complexd> values, mimodet_detector* kernel);

    // Brings the kernel up to date, and gives `input` the noise for its calls.
    void apply_to(mimodet_detector* kernel, mimodet_input& input);
    void forget_kernel() { d_kernel = nullptr; }

    // What apply_to() last gave the kernel.
    noise_settings applied() const;

    // Whether noise_cov hides reported variances that are far from its own.
    bool contradicts_noise_cov() const;

private:
    // Each is one value, or one for each subcarrier.
    struct source {
        std::vector<double> common{0};
        std::map<size_t, std::vector<double>> by_antenna{};

        size_t subcarriers() const;
        double mean(size_t subcarrier = 0) const;
        bool is_equal_on_all_antennas() const;
    };

    void arrange_variances();
    const std::vector<gr_complexd>& covariance() const
    {
        return d_covariance.empty() ? d_diagonals : d_covariance;
    }

    const size_t d_n_rx, d_vlen;
    algorithm_options d_options;
    std::array<source, quantity_count> d_sources;
    std::vector<gr_complexd> d_covariance;
    bool d_variances_are_a_vector = false;
    bool d_variances_were_reported = false;

    const mimodet_detector* d_kernel = nullptr; // that is up to date
    std::vector<double> d_mean_variances;
    std::vector<gr_complexd> d_diagonals; // empty if the mean variances say it all
};

} // namespace gr::mimodet
