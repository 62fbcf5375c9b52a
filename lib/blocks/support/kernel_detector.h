// SPDX-License-Identifier: GPL-3.0-or-later
// A detector of the C API, made from the blocks' options.
#pragma once

#include "checks.h"
#include <gnuradio/mimodet/detector.h>

namespace gr::mimodet
{

using kernel_detector = std::shared_ptr<mimodet_detector>;

inline const double* covariance_or_null(const std::vector<gr_complexd>& values)
{
    return values.empty() ? nullptr : reinterpret_cast<const double*>(values.data());
}

// The part of the noise that a kernel keeps between calls.
struct noise_settings {
    double tx_evm, csi_error, channel_gain;
    std::vector<gr_complexd> noise_cov; // empty, or one for all subcarriers

    bool apply_to(mimodet_detector* kernel) const
    {
        return mimodet_detector_set_noise_model(kernel, tx_evm,
                                                covariance_or_null(noise_cov)) == 0 &&
               mimodet_detector_set_csi_error(kernel, csi_error, channel_gain) == 0;
    }
};

// What to tell a user who asks for these LLRs; empty if they come quickly enough.
inline std::string advice_on_llrs(const scheme& scheme, const std::string& name)
{
    const unsigned abilities = mimodet_algorithm_abilities(name.c_str());
    if (scheme.symbols_per_codeword() < 8 || !(abilities & MIMODET_GIVES_LLRS) ||
        abilities & MIMODET_HAS_FIXED_COST)
        return {};
    return "exact LLRs of " + std::to_string(scheme.symbols_per_codeword()) +
           " streams can take milliseconds a codeword; lord or mmse suits this size";
}

// An unknown name is left to the kernel, which lists the known ones.
inline void check_takes_priors(const std::string& algorithm)
{
    const unsigned abilities = mimodet_algorithm_abilities(algorithm.c_str());
    if (abilities && !(abilities & MIMODET_TAKES_PRIORS))
        throw std::invalid_argument("algorithm \"" + algorithm +
                                    "\" takes no priors, so it gains nothing from a "
                                    "second pass; use lord, ep or mmse-pic");
}

// How a call's inputs lie.
struct kernel_layout {
    int vlen = 1;
    std::vector<int32_t> carriers{};
    bool channel_per_slot = false;
};

// A detector takes only one as an option, so it is asked about each in turn.
inline void check_covariances(mimodet_detector* kernel, const algorithm_options& given,
                              const kernel_layout& layout)
{
    const size_t entries = given.noise_cov.size() / layout.vlen;
    for (size_t i = 0; i < (layout.carriers.empty() ? layout.vlen : layout.carriers.size());
         i++) {
        const size_t carrier = layout.carriers.empty() ? i : layout.carriers[i];
        if (mimodet_detector_set_noise_model(
                kernel, given.tx_evm,
                reinterpret_cast<const double*>(&given.noise_cov[carrier * entries])) != 0)
            throw std::invalid_argument("on subcarrier " + std::to_string(carrier) + ", " +
                                        mimodet_last_error());
    }
    mimodet_detector_set_noise_model(kernel, given.tx_evm, nullptr);
}

// Returns whether there is one for each of several subcarriers.
inline bool check_covariance_size(size_t size, size_t n_rx, size_t vlen)
{
    if (size && size != n_rx * n_rx && size != vlen * n_rx * n_rx)
        throw std::invalid_argument(
            "noise_cov has " + std::to_string(size) + " values; it needs n_rx * n_rx = " +
            std::to_string(n_rx * n_rx) + (vlen > 1 ? ", or that for each subcarrier" : ""));
    return size > n_rx * n_rx;
}

// The kernel checks the ranges, but would see a negative int as a huge size.
template <typename Given, typename Field>
void copy_number(const char* name, Given value, double minimum, double maximum, Field& field)
{
    field = std::is_same_v<Given, Field> ? value : in_range(name, value, minimum, maximum);
}

// A noise_cov for each subcarrier is checked, and left for the calls to give.
inline kernel_detector make_kernel_detector(const mimodet_scheme* scheme,
                                            const algorithm_options& given,
                                            const kernel_layout& layout, bool soft)
{
    const bool by_subcarrier =
        check_covariance_size(given.noise_cov.size(), mimodet_scheme_n_rx(scheme), layout.vlen);
    mimodet_options options = MIMODET_OPTIONS_INIT;
    options.algorithm = given.algorithm.c_str();
    options.noise_cov = by_subcarrier ? nullptr : covariance_or_null(given.noise_cov);
#define NUMBER(name, minimum, maximum, ...)                                                    \
    copy_number(#name, given.name, minimum, maximum, options.name);
#define CHOICE(name, ...) options.name = given.name.c_str();
#define OTHER(...)
#include "plan/options.def"
    options.subcarriers = layout.vlen;
    options.carriers = layout.carriers.empty() ? nullptr : layout.carriers.data();
    options.carrier_count = layout.carriers.size();
    options.channel_per_slot = layout.channel_per_slot;
    kernel_detector result(mimodet_detector_create(scheme, &options), mimodet_detector_destroy);
    check_kernel(result != nullptr);
    if (by_subcarrier)
        check_covariances(result.get(), given, layout);
    if (soft) {
        // An empty call tells now whether the algorithm has soft output.
        float llr = 0;
        const mimodet_input nothing = MIMODET_INPUT_INIT;
        mimodet_output output = MIMODET_OUTPUT_INIT;
        output.llrs = &llr;
        check_kernel(mimodet_detect(result.get(), &nothing, &output) == 0);
    }
    return result;
}

// The kernel's check of carriers, for a block with no detector of its own, so that both give
// the same messages.
inline const std::vector<int32_t>& checked_carriers(const scheme& scheme, int vlen,
                                                    const std::vector<int32_t>& carriers)
{
    algorithm_options options;
    options.algorithm = "mmse";
    if (!carriers.empty())
        make_kernel_detector(scheme.get(), options, {vlen, carriers}, false);
    return carriers;
}

} // namespace gr::mimodet
