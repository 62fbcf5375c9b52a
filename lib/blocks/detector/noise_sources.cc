// SPDX-License-Identifier: GPL-3.0-or-later
#include "noise_sources.h"

#include <cfloat>

namespace gr::mimodet
{

constexpr size_t max_covariance_values = 1 << 24;

static double value_at(const std::vector<double>& values, size_t subcarrier)
{
    return values[values.size() > 1 ? subcarrier : 0];
}

size_t noise_sources::source::subcarriers() const
{
    size_t count = by_antenna.empty() ? common.size() : 1;
    for (const auto& [antenna, values] : by_antenna)
        count = std::max(values.size(), count);
    return count;
}

double noise_sources::source::mean(size_t subcarrier) const
{
    if (by_antenna.empty())
        return value_at(common, subcarrier);
    // Around the first, so that equal values give just that value.
    const double first = value_at(by_antenna.begin()->second, subcarrier);
    double mean = first;
    for (const auto& [antenna, values] : by_antenna)
        mean += (value_at(values, subcarrier) - first) / static_cast<double>(by_antenna.size());
    return mean;
}

bool noise_sources::source::is_equal_on_all_antennas() const
{
    return std::all_of(by_antenna.begin(), by_antenna.end(), [&](const auto& entry) {
        return entry.second == by_antenna.begin()->second;
    });
}

noise_sources::noise_sources(const scheme& scheme, const detector_options& options)
    : d_n_rx(scheme.n_rx()), d_vlen(options.vlen)
{
    d_sources[noise_var].common = {in_range("noise_var", options.noise_var, 0, DBL_MAX)};
    set_options(options);
}

// noise_cov comes after these.
struct number_option {
    const char* name;
    noise_sources::quantity which;
    double algorithm_options::*value;
};
constexpr std::array<number_option, 3> number_options = {
    {{"tx_evm", noise_sources::tx_evm, &algorithm_options::tx_evm},
     {"csi_error", noise_sources::csi_error, &algorithm_options::csi_error},
     {"channel_gain", noise_sources::channel_gain, &algorithm_options::channel_gain}}};

size_t noise_sources::option_number(const std::string& name)
{
    one_of("name", name, {"tx_evm", "csi_error", "channel_gain", "noise_cov"});
    return std::find_if(number_options.begin(), number_options.end(),
                        [&](const number_option& option) { return name == option.name; }) -
           number_options.begin();
}

void noise_sources::restore(size_t option)
{
    if (option < number_options.size())
        d_sources[number_options[option].which] = {{d_options.*number_options[option].value}};
    else
        d_covariance = d_options.noise_cov;
    forget_kernel();
}

void noise_sources::set_options(const algorithm_options& options)
{
    const algorithm_options before = std::exchange(d_options, options);
    for (size_t option = 0; option < number_options.size(); option++)
        if (options.*number_options[option].value != before.*number_options[option].value)
            restore(option);
    if (options.noise_cov != before.noise_cov)
        restore(number_options.size());
    forget_kernel();
}

void noise_sources::check(quantity which, const std::vector<double>& values) const
{
    static constexpr std::array<std::pair<const char*, double>, quantity_count> limits = {
        {{"noise_var", DBL_MAX}, {"tx_evm", 1}, {"csi_error", 100}, {"channel_gain", 1e60}}};
    const auto& [name, maximum] = limits[which];
    const size_t size = values.size();
    if (size != 1 &&
        !(which == noise_var && (size == d_n_rx || size == d_vlen || size == d_vlen * d_n_rx)))
        throw std::invalid_argument(
            std::string(name) + " has " + std::to_string(size) + " values; it needs 1" +
            (which == noise_var ? " or n_rx = " + std::to_string(d_n_rx) : "") +
            (which == noise_var && d_vlen > 1 ? ", or either for each subcarrier" : ""));
    if (size > 1 && size != d_n_rx)
        in_range("vlen * n_rx * n_rx", d_vlen * d_n_rx * d_n_rx, 1, max_covariance_values);
    for (const double value : values)
        in_range(name, value, 0, maximum);
}

void noise_sources::report(quantity which, const std::vector<double>& values,
                           const antenna_set& antennas)
{
    check(which, values);
    const bool is_vector =
        d_n_rx > 1 && (values.size() == d_n_rx || values.size() == d_vlen * d_n_rx);
    source& reported = d_sources[which];
    if (is_vector || antennas.none() || (which == noise_var && d_variances_are_a_vector))
        reported = {values};
    for (size_t i = 0; is_vector && i < values.size(); i++)
        reported.by_antenna[i % d_n_rx].push_back(values[i]);
    for (size_t rx = 0; !is_vector && rx < d_n_rx; rx++)
        if (antennas[rx])
            reported.by_antenna[rx] = values;
    if (which == noise_var) {
        d_variances_are_a_vector = is_vector;
        d_variances_were_reported = true;
    }
    forget_kernel();
}

void noise_sources::report_covariance(std::vector<gr_complexd> values, mimodet_detector* kernel)
{
    forget_kernel();
    if (!check_covariance_size(values.size(), d_n_rx, d_vlen))
        check_kernel(mimodet_detector_set_noise_model(kernel, 0, covariance_or_null(values)) ==
                     0);
    d_covariance = std::move(values);
}

void noise_sources::arrange_variances()
{
    const source& variances = d_sources[noise_var];
    d_mean_variances.resize(variances.subcarriers());
    for (size_t subcarrier = 0; subcarrier < d_mean_variances.size(); subcarrier++)
        d_mean_variances[subcarrier] = variances.mean(subcarrier);
    const size_t entries = variances.is_equal_on_all_antennas() ? 0 : d_n_rx * d_n_rx;
    d_diagonals.assign(d_mean_variances.size() * entries, 0);
    for (size_t subcarrier = 0; entries && subcarrier < d_mean_variances.size(); subcarrier++) {
        const double mean = d_mean_variances[subcarrier];
        for (size_t rx = 0; rx < d_n_rx; rx++) {
            const auto found = variances.by_antenna.find(rx);
            const double value = found == variances.by_antenna.end()
                                     ? mean
                                     : value_at(found->second, subcarrier);
            // The floor keeps it positive definite when an antenna reports no noise.
            d_diagonals[subcarrier * entries + rx * (d_n_rx + 1)] =
                std::clamp(std::max(value, 1e-12 * mean), 1e-280, 1e280);
        }
    }
}

noise_settings noise_sources::applied() const
{
    const bool by_subcarrier = covariance().size() > d_n_rx * d_n_rx;
    return {d_sources[tx_evm].mean(), d_sources[csi_error].mean(),
            d_sources[channel_gain].mean(),
            by_subcarrier ? std::vector<gr_complexd>() : covariance()};
}

void noise_sources::apply_to(mimodet_detector* kernel, mimodet_input& input)
{
    if (std::exchange(d_kernel, kernel) != kernel) {
        arrange_variances();
        check_kernel(applied().apply_to(kernel));
    }
    const bool by_subcarrier = covariance().size() > d_n_rx * d_n_rx;
    input.noise_var = d_mean_variances[0];
    input.noise_vars = d_mean_variances.size() > 1 ? d_mean_variances.data() : nullptr;
    input.noise_covs = by_subcarrier ? covariance_or_null(covariance()) : nullptr;
    input.noise_hold = 0;
}

bool noise_sources::contradicts_noise_cov() const
{
    if (d_covariance.size() != d_n_rx * d_n_rx || !d_variances_were_reported)
        return false;
    double stated = 0;
    for (size_t rx = 0; rx < d_n_rx; rx++)
        stated += d_covariance[rx * d_n_rx + rx].real() / static_cast<double>(d_n_rx);
    const double reported = d_sources[noise_var].mean();
    return reported > 4 * stated || stated > 4 * reported;
}

} // namespace gr::mimodet
