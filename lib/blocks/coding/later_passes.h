// SPDX-License-Identifier: GPL-3.0-or-later
// Detects recorded codewords again, with priors.
#pragma once

#include "detector/recorded_calls.h"
#include "support/thread_time.h"
#include <atomic>
#include <boost/thread/thread_only.hpp>

namespace gr::mimodet
{

class later_passes
{
public:
    later_passes(kernel_layout layout, bool is_timed)
        : d_layout(std::move(layout)), d_is_timed(is_timed)
    {
    }

    uint64_t nanoseconds() const { return d_nanoseconds; }

    // Replaces the priors of the stream's LLRs from `first` to `end`, as far as `call` gave
    // those. A codeword that reaches into another frame gets no priors there. Returns false if
    // the flowgraph is stopping.
    bool detect(const recorded_call& call, uint64_t first, uint64_t end, float* llrs)
    {
        const uint64_t from = std::max(first, call.first_llr),
                       to = std::min(end, call.end_llr());
        float* share = llrs + (from - first);
        const size_t bits = call.bits_per_codeword();
        const size_t first_codeword = (from - call.first_llr) / bits;
        const size_t lead = (from - call.first_llr) % bits;
        const size_t count = (lead + (to - from) + bits - 1) / bits;
        find_places(call.scheme, count);
        const size_t padded =
            count * call.scheme.symbols_per_codeword() * call.scheme.bits_per_symbol();
        d_priors.assign(padded, 0);
        d_llrs.assign(padded, 0);
        const uint32_t* places = &d_places[lead];
        for (size_t i = 0; i < to - from; i++)
            d_priors[places[i]] = share[i];
        if (call.has_samples())
            run_kernel(call, call.unpack(d_layout, first_codeword, count, d_room));
        for (size_t i = 0; i < to - from; i++)
            share[i] = d_llrs[places[i]];
        return !boost::this_thread::interruption_requested();
    }

private:
    // The kernel's LLRs have padding after a symbol with fewer bits, and the stream's have
    // none.
    void find_places(const scheme& scheme, size_t codewords)
    {
        d_places.clear();
        const int symbols = scheme.symbols_per_codeword(), stride = scheme.bits_per_symbol();
        for (int symbol = 0; symbol < symbols; symbol++)
            for (int bit = 0; bit < scheme.bits_of_symbol(symbol); bit++)
                d_places.push_back(symbol * stride + bit);
        const size_t bits = d_places.size();
        d_places.resize(codewords * bits);
        for (size_t i = bits; i < d_places.size(); i++)
            d_places[i] = d_places[i - bits] + symbols * stride;
    }

    mimodet_detector* kernel_for(const recorded_call& call)
    {
        const auto make = [&] {
            algorithm_options options = *call.settings.options;
            options.noise_cov.clear();
            const kernel_layout one_by_one{1, {}, d_layout.channel_per_slot};
            return make_kernel_detector(call.scheme.get(), options, one_by_one, true);
        };
        return d_kernels.get(call.scheme, call.settings.options, make).get();
    }

    // The first pass took these settings, so only an interruption can fail.
    void run_kernel(const recorded_call& call, mimodet_input input)
    {
        mimodet_detector* kernel = kernel_for(call);
        call.settings.noise.apply_to(kernel);
        input.priors = d_priors.data();
        input.interrupted = [](void*) -> int {
            return boost::this_thread::interruption_requested();
        };
        mimodet_output output = MIMODET_OUTPUT_INIT;
        output.llrs = d_llrs.data();
        const uint64_t start = d_is_timed ? thread_nanoseconds() : 0;
        mimodet_detect(kernel, &input, &output);
        d_nanoseconds += d_is_timed ? thread_nanoseconds() - start : 0;
    }

    const kernel_layout d_layout;
    const bool d_is_timed;
    std::atomic<uint64_t> d_nanoseconds{0};
    kernel_cache<scheme> d_kernels;
    recorded_call::codewords d_room;
    std::vector<uint32_t> d_places;
    std::vector<float> d_priors, d_llrs;
};

} // namespace gr::mimodet
