// SPDX-License-Identifier: GPL-3.0-or-later
// An error counter's third input, which has a weight for each codeword. Like the sent data,
// the weights wait in a queue, so that a receiver with a long delay never holds up the source.
#pragma once

#include "support/streams.h"
#include <deque>

namespace gr::mimodet
{

class weight_input
{
public:
    static constexpr int port = 2;

    // `capacity` is in codewords, and at least that of the sent data's queue.
    explicit weight_input(size_t capacity) : d_capacity(capacity) {}

    size_t size() const { return d_waiting.size(); }
    bool is_over() const { return d_has_ended && d_waiting.empty(); }

    // Changes what the other inputs require, if it has news or is the one to wait for.
    void forecast(const gr::block& block, gr_vector_int& required) const
    {
        const input_state input = state_of_input(block, port);
        const bool has_news =
            input.available > d_seen ? size() < d_capacity : input.done && !d_has_ended;
        if (!has_news && !d_waiting.empty())
            return;
        // The scheduler would end the block if it waited for an input that is done.
        std::fill(required.begin(), required.end(), 0);
        required[port] = has_news ? 0 : static_cast<int>(d_seen) + 1;
    }

    void read(gr::block& block, size_t available, const void* items)
    {
        const input_state input = state_of_input(block, port);
        const double* first = static_cast<const double*>(items) + d_seen;
        const size_t count = std::min(available - d_seen, d_capacity - size());
        d_waiting.insert(d_waiting.end(), first, first + count);
        d_seen += count;
        d_has_ended = input.done && input.available == d_seen;
        // One item stays in the buffer, for the reason that counter_inputs gives.
        if (d_seen > 1)
            block.consume(port, static_cast<int>(std::exchange(d_seen, 1)) - 1);
    }

    // The result is valid until the next call.
    const double* take(size_t count)
    {
        const auto end = d_waiting.begin() + static_cast<ptrdiff_t>(count);
        d_taken.assign(d_waiting.begin(), end);
        d_waiting.erase(d_waiting.begin(), end);
        return d_taken.data();
    }

private:
    size_t d_capacity, d_seen = 0;
    bool d_has_ended = false;
    std::deque<double> d_waiting;
    std::vector<double> d_taken;
};

} // namespace gr::mimodet
