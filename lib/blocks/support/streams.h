// SPDX-License-Identifier: GPL-3.0-or-later
// What the blocks' streams carry.
#pragma once

#include "checks.h"
#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>
#include <gnuradio/mimodet/scheme.h>
#include <gnuradio/types.h>

namespace gr::mimodet
{

// Codewords that a block converts at a time. Its buffers then stay in the cache.
constexpr size_t codewords_per_pass = 8192;

inline size_t channel_values(const scheme& scheme, int vlen, bool per_slot = false)
{
    const size_t values = static_cast<size_t>(checked_vlen(vlen)) * scheme.n_rx() *
                          scheme.n_tx() * (per_slot ? scheme.slots() : 1);
    return in_range(per_slot ? "vlen * slots * n_rx * n_tx" : "vlen * n_rx * n_tx", values, 1,
                    max_channel_values);
}

// The codewords of a period.
inline size_t occupied_count(int vlen, const std::vector<int32_t>& carriers)
{
    return carriers.empty() ? checked_vlen(vlen) : carriers.size();
}

inline gr::io_signature::sptr antenna_ports(int antennas, int vlen)
{
    return gr::io_signature::make(antennas, antennas,
                                  checked_vlen(vlen) * static_cast<int>(sizeof(gr_complex)));
}

enum class channel_port { none, optional, required };

inline gr::io_signature::sptr receive_ports(const scheme& scheme, int vlen,
                                            channel_port channel, bool per_slot = false)
{
    const int n_rx = scheme.n_rx();
    const int channel_size =
        static_cast<int>(channel_values(scheme, vlen, per_slot) * sizeof(gr_complex));
    std::vector<int> sizes(n_rx, vlen * static_cast<int>(sizeof(gr_complex)));
    if (channel != channel_port::none)
        sizes.push_back(channel_size);
    return gr::io_signature::makev(channel == channel_port::required ? n_rx + 1 : n_rx,
                                   static_cast<int>(sizes.size()), sizes);
}

// Pointers to the first `count` streams, `offset` samples in.
template <typename Sample, typename Buffers>
std::array<Sample*, MIMODET_MAX_RX> streams_at(const Buffers& buffers, int count,
                                               size_t offset = 0)
{
    std::array<Sample*, MIMODET_MAX_RX> streams;
    for (int i = 0; i < count; i++)
        streams[i] = static_cast<Sample*>(buffers[i]) + offset;
    return streams;
}

// A question for start(). GNU Radio empties the buffers when a flowgraph starts again or is
// unlocked, so whatever was under way is void.
inline bool streams_are_new(const gr::block& block)
{
    const auto detail = block.detail();
    return (detail->ninputs() ? detail->nitems_read(0) : detail->nitems_written(0)) == 0;
}

struct input_state {
    size_t available, capacity;
    bool done; // the block before it has ended
};

// An input's state for forecast(), which the scheduler tells nothing of the inputs.
inline input_state state_of_input(const gr::block& block, unsigned port)
{
    const auto input = block.detail()->input(port);
    const gr::thread::scoped_lock lock(*input->mutex());
    return {static_cast<size_t>(input->items_available()),
            static_cast<size_t>(input->max_possible_items_available()), input->done()};
}

inline bool an_input_is_done(const gr::block& block)
{
    for (int port = 0; port < block.detail()->ninputs(); port++)
        if (state_of_input(block, port).done)
            return true;
    return false;
}

// Whether an input has ended and has nothing left. The count that work() got may be older.
inline bool an_input_is_drained(const gr::block& block)
{
    for (int port = 0; port < block.detail()->ninputs(); port++)
        if (const input_state input = state_of_input(block, port);
            input.done && !input.available)
            return true;
    return false;
}

template <typename Counts>
int min_items(const Counts& available, int streams)
{
    return *std::min_element(available.begin(), available.begin() + streams);
}

} // namespace gr::mimodet
