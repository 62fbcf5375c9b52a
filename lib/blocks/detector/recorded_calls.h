// SPDX-License-Identifier: GPL-3.0-or-later
// What an iterative receiver's detector has seen, kept until its decoder has done with it.
//
// The two are blocks of their own, joined by the stream of the first pass's LLRs. So tags,
// packets and setters work just as they do without the loop, and that stream's buffer bounds
// what is kept here.
#pragma once

#include "support/kernel_cache.h"
#include <deque>
#include <mutex>

namespace gr::mimodet
{

// What the kernel was set to.
struct call_settings {
    shared_options options;
    noise_settings noise;
};

// A copy of the input of one call of the kernel.
class recorded_call
{
public:
    // An `input` with no samples stands for a call that failed.
    recorded_call(const scheme& scheme, const kernel_layout& layout, call_settings settings,
                  const mimodet_input& input);

    // Some codewords of a call, each with its own channel and noise.
    struct codewords {
        std::vector<gr_complex> y, h;
        std::vector<double> noise_vars;
        std::vector<gr_complexd> noise_covs;
    };
    // The result points into `room`.
    mimodet_input unpack(const kernel_layout& layout, size_t first, size_t count,
                         codewords& room) const;

    bool has_samples() const { return !d_y.empty(); }
    size_t bits_per_codeword() const;
    uint64_t end_llr() const { return first_llr + d_count * bits_per_codeword(); }

    const gr::mimodet::scheme scheme;
    const call_settings settings;
    uint64_t first_llr = 0; // its place in the stream

private:
    const size_t d_count, d_hold, d_channel_values;
    std::vector<gr_complex> d_y; // (n_rx, periods, slots, vlen)
    std::vector<gr_complex> d_h;
    std::vector<double> d_noise_vars;      // one, or one for each subcarrier
    std::vector<gr_complexd> d_noise_covs; // none, or likewise
};

// The detector's thread adds, and the decoder's takes.
class recorded_calls
{
public:
    using call = std::shared_ptr<const recorded_call>;

    void restart();
    void add(std::shared_ptr<recorded_call> next);

    // The calls that gave the LLRs from `first` to `end`.
    std::vector<call> covering(uint64_t first, uint64_t end);
    void drop_before(uint64_t llr);

private:
    std::mutex d_mutex;
    std::deque<call> d_calls;
    uint64_t d_llrs = 0;
};

// A detector block that adds its calls to `record`, and refuses an algorithm that takes no
// priors. With a null `record` it is an ordinary one.
detector::sptr make_recording_detector(const scheme& scheme, const detector_options& options,
                                       const std::shared_ptr<recorded_calls>& record);

} // namespace gr::mimodet
