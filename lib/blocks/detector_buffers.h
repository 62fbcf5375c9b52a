// SPDX-License-Identifier: GPL-3.0-or-later
// The sizes of a detector block's calls and buffers. Short calls lose their time to thread
// switches and to half-empty lanes, so these are larger than the scheduler would make them.
#pragma once

#include "adaptive_scheme.h"
#include <gnuradio/mimodet/detector.h>

namespace gr::mimodet
{

inline size_t max_periods_of_a_call(const detector_options& options)
{
    const int threads = in_range("threads", options.threads, 1, MIMODET_MAX_THREADS);
    return 1 + codewords_per_pass * threads / options.vlen;
}

inline void size_detector_buffers(gr::block& block, const adaptive_scheme& adaptive,
                                  const detector_options& options)
{
    constexpr size_t max_bytes_a_call = 1 << 20;
    const scheme& scheme = adaptive.get();
    const size_t periods = max_periods_of_a_call(options);
    const size_t period_items = adaptive.layout().data_items;
    const size_t channel_bytes =
        channel_values(scheme, options.vlen, options.channel_per_slot) * sizeof(gr_complex) *
        scheme.slots();
    block.set_output_multiple(static_cast<int>(period_items));
    // A block cannot size the buffers before it, but the scheduler makes them hold two periods
    // at this rate.
    block.set_relative_rate(
        period_items, scheme.slots() * std::min(periods, 1 + max_bytes_a_call / channel_bytes));
    const size_t longest_period = occupied_count(options.vlen, options.carriers) *
                                  scheme.symbols_per_codeword() *
                                  (adaptive.layout().items_are_bits ? max_tagged_bits : 1);
    for (int port = 0; port < block.output_signature()->max_streams(); port++)
        block.set_min_output_buffer(
            port, static_cast<long>(4 * std::max(periods * period_items, longest_period)));
}

// For stop(). The scheduler noted each buffer's size as a maximum, and would shrink it at a
// restart.
inline void keep_buffer_sizes(gr::block& block)
{
    for (int port = 0; port < block.output_signature()->max_streams(); port++)
        if (block.max_output_buffer(port) >= block.min_output_buffer(port))
            block.set_max_output_buffer(port, -1);
}

} // namespace gr::mimodet
