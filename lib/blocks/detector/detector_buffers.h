// SPDX-License-Identifier: GPL-3.0-or-later
// The sizes of a detector block's calls and buffers. Short calls lose their time to thread
// switches and to half-empty lanes, so these are larger than the scheduler would make them.
#pragma once

#include "support/adaptive_scheme.h"
#include <gnuradio/mimodet/detector.h>

namespace gr::mimodet
{

// The most periods in one call, so that their channels take about a megabyte.
inline size_t periods_in_the_cache(const scheme& scheme, const detector_options& options)
{
    return 1 + (1 << 20) / (channel_values(scheme, options.vlen, options.channel_per_slot) *
                            sizeof(gr_complex) * scheme.slots());
}

// Calls that are recorded stay small, since the output buffer holds four of them.
inline size_t max_periods_of_a_call(const scheme& scheme, const detector_options& options,
                                    bool are_recorded)
{
    const int threads = in_range("threads", options.threads, 1, MIMODET_MAX_THREADS);
    const size_t periods = 1 + codewords_per_pass * threads / options.vlen;
    return are_recorded ? std::min(periods, periods_in_the_cache(scheme, options)) : periods;
}

inline void size_detector_buffers(gr::block& block, const adaptive_scheme& adaptive,
                                  const detector_options& options, size_t periods)
{
    const scheme& scheme = adaptive.get();
    const size_t period_items = adaptive.layout().data_items;
    block.set_output_multiple(static_cast<int>(period_items));
    // A block cannot size the buffers before it, but the scheduler makes them hold two periods
    // at this rate.
    block.set_relative_rate(period_items,
                            scheme.slots() *
                                std::min(periods, periods_in_the_cache(scheme, options)));
    const size_t longest_period = occupied_count(options.vlen, options.carriers) *
                                  scheme.symbols_per_codeword() *
                                  (adaptive.layout().items_are_bits ? max_tagged_bits : 1);
    for (int port = 0; port < block.output_signature()->max_streams(); port++)
        block.set_min_output_buffer(
            port, static_cast<long>(4 * std::max(periods * period_items, longest_period)));
}

// Buffer sizes must be kept in stop(). The scheduler noted each buffer's size as a maximum, and
// would shrink it at a restart.
inline void keep_buffer_sizes(gr::block& block)
{
    for (int port = 0; port < block.output_signature()->max_streams(); port++)
        if (block.max_output_buffer(port) >= block.min_output_buffer(port))
            block.set_max_output_buffer(port, -1);
}

} // namespace gr::mimodet
