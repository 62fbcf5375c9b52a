// SPDX-License-Identifier: GPL-3.0-or-later
#include "detector_state.h"

namespace gr::mimodet
{

// A message may be a bare value, a PDU or a (key . value) pair.
static pmt::pmt_t payload_of(const pmt::pmt_t& message)
{
    return pmt::is_pair(message) ? pmt::cdr(message) : message;
}

static std::vector<double> numbers_of(const pmt::pmt_t& value, const std::string& name)
{
    if (pmt::is_real(value) || pmt::is_integer(value))
        return {pmt::to_double(value)};
    if (pmt::is_f64vector(value))
        return pmt::f64vector_elements(value);
    if (!pmt::is_f32vector(value))
        throw std::invalid_argument(name + " is not a real number or a vector of floats");
    const std::vector<float> floats = pmt::f32vector_elements(value);
    return {floats.begin(), floats.end()};
}

detector_state::detector_state(const scheme& scheme, const detector_options& options,
                               std::shared_ptr<recorded_calls> record)
    : channel(scheme, options), noise(scheme, options), d_layout{options.vlen, options.carriers,
                                                                 options.channel_per_slot},
      d_output(options.output), d_record(std::move(record)),
      d_options(std::make_shared<algorithm_options>(options)), d_first_scheme(scheme),
      d_first_kernel(make_kernel(scheme, options))
{
}

kernel_detector detector_state::make_kernel(const scheme& scheme,
                                            const algorithm_options& options) const
{
    algorithm_options chosen = options;
    const unsigned abilities = mimodet_algorithm_abilities(chosen.algorithm.c_str());
    if (d_output == "equalised" && abilities && !(abilities & MIMODET_EQUALISES))
        chosen.algorithm = "mmse";
    if (d_record)
        check_takes_priors(chosen.algorithm);
    return make_kernel_detector(scheme.get(), chosen, d_layout, d_output == "llr");
}

mimodet_detector* detector_state::kernel_for(const scheme& scheme, mimodet_input& input)
{
    const auto make = [&] {
        noise.forget_kernel();
        return make_kernel(scheme, *d_options);
    };
    mimodet_detector* kernel = scheme.get() == d_first_scheme.get()
                                   ? d_first_kernel.get()
                                   : d_other_kernels.get(scheme, d_options, make).get();
    noise.apply_to(kernel, input);
    return kernel;
}

void detector_state::record(const scheme& scheme, const mimodet_input& input) const
{
    if (d_record)
        d_record->add(std::make_shared<recorded_call>(
            scheme, d_layout, call_settings{d_options, noise.applied()}, input));
}

void detector_state::restart_record() const
{
    if (d_record)
        d_record->restart();
}

void detector_state::set_options(const algorithm_options& options, kernel_detector kernel)
{
    d_first_kernel = std::move(kernel);
    d_options = std::make_shared<algorithm_options>(options);
    noise.set_options(options);
}

bool detector_state::keeps(const pmt::pmt_t& key) const
{
    return key == d_keys.channel || d_keys.describes_noise(key);
}

bool detector_state::takes(const pmt::pmt_t& key) const
{
    return keeps(key) || (channel.takes_ofdm_tags() &&
                          (key == d_keys.ofdm_taps || key == d_keys.ofdm_offset));
}

void detector_state::take(const pmt::pmt_t& key, const pmt::pmt_t& value,
                          const antenna_set& antennas)
{
    if (key == d_keys.channel)
        return channel.take_matrices(payload_of(value));
    if (key == d_keys.ofdm_taps)
        return channel.take_ofdm_taps(value, antennas);
    if (key == d_keys.ofdm_offset)
        return channel.take_ofdm_offset(value, antennas);
    if (key == d_keys.noise_cov)
        return noise.report_covariance(
            complex_values<gr_complexd>(payload_of(value), "noise_cov"), d_first_kernel.get());
    noise.report(key == d_keys.noise_var   ? noise_sources::noise_var
                 : key == d_keys.tx_evm    ? noise_sources::tx_evm
                 : key == d_keys.csi_error ? noise_sources::csi_error
                                           : noise_sources::channel_gain,
                 numbers_of(payload_of(value), pmt::symbol_to_string(key)), antennas);
}

} // namespace gr::mimodet
