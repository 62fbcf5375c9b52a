// SPDX-License-Identifier: GPL-3.0-or-later
// A packet's length tag goes out first, yet the length depends on every change of constellation
// within the packet. So the encoder and the detector begin a packet only when all of it has
// come.
//
// They do not wait once an input is half full, has ended or has paused. A change that comes to
// light only after that gets a warning.
#pragma once

#include "adaptive_scheme.h"
#include "rate_limit.h"

namespace gr::mimodet
{

class packet_lookahead
{
public:
    packet_lookahead(const gr::block& block, const adaptive_scheme& scheme, int antennas,
                     gr::logger_ptr logger)
        : d_block(block), d_scheme(scheme), d_antennas(antennas), d_logger(std::move(logger))
    {
    }

    void restart() { d_unseen_from = d_unseen_to = 0; }

    // How many of the first input's next `items` may go: all, or the whole units before a
    // packet to wait for.
    size_t items_ready(size_t items, size_t unit_items)
    {
        const uint64_t first = d_block.detail()->nitems_read(0);
        const size_t available = state_of_input(d_block, 0).available;
        for (const gr::tag_t& tag : tags_on_input(d_block, 0, std::min(items, available)))
            if (end_of(tag) > first + available && can_wait(available))
                return (tag.offset - first) / unit_items * unit_items;
        return items;
    }

    // What forecast() should ask for: `usual`, or one more than has come if the next unit must
    // wait.
    int items_required(size_t usual, size_t unit_items)
    {
        const size_t available = state_of_input(d_block, 0).available;
        const bool waits = available >= usual && !items_ready(unit_items, unit_items);
        return static_cast<int>(waits ? available + 1 : usual);
    }

    changes_in_packet changes()
    {
        return [this](const gr::tag_t& packet) {
            const uint64_t first = d_block.detail()->nitems_read(0);
            d_unseen_to = end_of(packet);
            d_unseen_from = std::min(first + state_of_input(d_block, 0).available, d_unseen_to);
            std::vector<gr::tag_t> tags = next_tags(d_block, d_antennas, d_unseen_from - first);
            tags.erase(tags.begin(), std::upper_bound(tags.begin(), tags.end(), packet,
                                                      gr::tag_t::offset_compare));
            return d_scheme.changes_by(tags);
        };
    }

    // Call it when a change takes effect.
    void check_was_seen(const gr::tag_t& change)
    {
        if (change.offset >= d_unseen_from && change.offset < d_unseen_to && d_rate.allows())
            d_logger->warn(
                "a packet's length tag is wrong, since its constellation changes later "
                "than this block can wait; shorten or split that packet");
    }

private:
    uint64_t end_of(const gr::tag_t& tag) const
    {
        return tag.offset + packet_length(tag, d_scheme.layout().length_key);
    }

    bool can_wait(size_t available)
    {
        for (int port = 0; port < d_block.detail()->ninputs(); port++)
            if (const input_state input = state_of_input(d_block, port);
                input.done || input.available >= input.capacity / 2)
                return false;
        return !d_pause.is_paused(d_block, available);
    }

    const gr::block& d_block;
    const adaptive_scheme& d_scheme;
    const int d_antennas;
    const gr::logger_ptr d_logger;
    pause_watch d_pause;
    rate_limit d_rate;
    uint64_t d_unseen_from = 0, d_unseen_to = 0; // the part of a packet that had not come
};

} // namespace gr::mimodet
