// SPDX-License-Identifier: GPL-3.0-or-later
// What a running detector block knows besides its samples: its kernels, the channel and the
// noise. Only the block's own thread changes it.
#pragma once

#include "channel_sources.h"
#include "noise_sources.h"
#include "recorded_calls.h"

namespace gr::mimodet
{

class detector_state
{
public:
    channel_sources channel;
    noise_sources noise;

    // `record` may be null.
    detector_state(const scheme& scheme, const detector_options& options,
                   std::shared_ptr<recorded_calls> record);

    const std::string& algorithm() const { return d_options->algorithm; }

    // A new kernel, which any thread may ask for. It throws std::invalid_argument, as do
    // kernel_for() and take().
    kernel_detector make_kernel(const scheme& scheme, const algorithm_options& options) const;

    // The kernel of a scheme, up to date with the noise, which it also gives to `input`.
    mimodet_detector* kernel_for(const scheme& scheme, mimodet_input& input);

    // Recording does nothing unless a later pass has asked for it.
    void record(const scheme& scheme, const mimodet_input& input) const;
    void restart_record() const;

    // `kernel` is theirs, for the block's first scheme.
    void set_options(const algorithm_options& options, kernel_detector kernel);

    // Whether a tag with this key is for take(), and whether it ends there.
    bool takes(const pmt::pmt_t& key) const;
    bool keeps(const pmt::pmt_t& key) const;

    // The value of a tag on these `antennas`, or of a message. A wrong one changes nothing.
    void take(const pmt::pmt_t& key, const pmt::pmt_t& value, const antenna_set& antennas = {});

private:
    const tag_keys d_keys;
    const kernel_layout d_layout;
    const std::string d_output;
    const std::shared_ptr<recorded_calls> d_record;
    shared_options d_options;
    const scheme d_first_scheme;
    kernel_detector d_first_kernel; // made by a setter's thread, so that it can throw
    kernel_cache<scheme> d_other_kernels;
};

} // namespace gr::mimodet
