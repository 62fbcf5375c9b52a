// SPDX-License-Identifier: GPL-3.0-or-later
// Moves an error counter's two inputs into its aligner.
//
// The source often feeds both the counter and the link, which may hold more than a buffer of
// data before it gives any. So each input is taken as it comes, and waits in the aligner.
#pragma once

#include "streams/aligner.h"
#include "streams/bits.h"
#include "support/streams.h"
#include <chrono>
#include <gnuradio/buffer.h>

namespace gr::mimodet
{

class counter_inputs
{
public:
    explicit counter_inputs(const aligner_config& config) : d_config(config) { restart(); }

    void restart()
    {
        d_aligner.reset(allocated(aligner_create(&d_config)));
        d_sides = {};
        d_last_detected = clock::now();
    }

    aligner* pairs() const { return d_aligner.get(); }

    // Requires nothing if there is something to do, and else one more item of an open input.
    void forecast(const gr::block& block, gr_vector_int& required) const
    {
        int awaited = DETECTED_SIDE;
        for (const stream_side side : {SENT_SIDE, DETECTED_SIDE}) {
            const input_state input = state_of_input(block, side);
            const bool has_new = input.available > d_sides[side].seen;
            if (has_new ? aligner_room(pairs(), side) > 0 : input.done && !d_sides[side].ended)
                return;
            if (!has_new && !input.done)
                awaited = side;
        }
        if (!holds_up_the_source(block))
            required[awaited] = static_cast<int>(d_sides[awaited].seen) + 1;
    }

    void read(gr::block& block, const gr_vector_int& available,
              const gr_vector_const_void_star& in)
    {
        for (const stream_side side : {SENT_SIDE, DETECTED_SIDE})
            read_side(block, side, available[side], static_cast<const uint8_t*>(in[side]));
        if (holds_up_the_source(block))
            aligner_drop_sent(pairs());
    }

    uint8_t bits_seen(stream_side side) const { return d_sides[side].bits_in_use; }

    // Whether an input has had bytes above 1.
    bool has_wide_bytes(stream_side side) const { return d_sides[side].bits_in_use > 1; }

    // Whether it has had so many bytes of only 0 and 1 that they must be single bits.
    bool has_single_bits(stream_side side) const
    {
        return d_sides[side].bits_in_use == 1 && d_sides[side].items >= 256;
    }

private:
    using clock = std::chrono::steady_clock;

    struct side_state {
        // One item stays in the buffer once it is read, since the scheduler ends a sink as soon
        // as one input is empty and done.
        size_t seen = 0;
        uint64_t items = 0;
        uint8_t bits_in_use = 0;
        bool ended = false;
    };

    void read_side(gr::block& block, stream_side side, size_t available, const uint8_t* items)
    {
        side_state& state = d_sides[side];
        const input_state input = state_of_input(block, side);
        if (const size_t count =
                std::min(available - state.seen, aligner_room(pairs(), side))) {
            const uint8_t* first = items + state.seen * d_config.item_bytes;
            if (!aligner_push(pairs(), side, first, count))
                throw std::bad_alloc();
            state.bits_in_use |= d_config.item_bytes == 1 ? bits_in_use(first, count) : 0;
            state.items += count;
            state.seen += count;
            if (side == DETECTED_SIDE)
                d_last_detected = clock::now();
        }
        state.ended = input.done && input.available == state.seen;
        if (state.ended)
            aligner_end(pairs(), side);
        if (state.seen > 1)
            block.consume(side, static_cast<int>(std::exchange(state.seen, 1)) - 1);
    }

    // After a loss that is longer than the aligner's queue, the link waits for a source that
    // waits for us. A source of the counter's own may simply have started first.
    bool holds_up_the_source(const gr::block& block) const
    {
        return d_config.follows_slips && !aligner_room(pairs(), SENT_SIDE) &&
               clock::now() > d_last_detected + std::chrono::seconds(1) &&
               feeds_other_blocks(block);
    }

    // Whether a block that leads to this one's first input has another reader.
    static bool feeds_other_blocks(const gr::block& block)
    {
        for (auto detail = block.detail(); detail && detail->ninputs();) {
            const gr::buffer_sptr buffer = detail->input(0)->buffer();
            if (buffer->nreaders() > 1)
                return true;
            detail = buffer->link()->detail();
        }
        return false;
    }

    const aligner_config d_config;
    std::unique_ptr<aligner, void (*)(aligner*)> d_aligner{nullptr, aligner_destroy};
    std::array<side_state, 2> d_sides;
    clock::time_point d_last_detected;
};

} // namespace gr::mimodet
