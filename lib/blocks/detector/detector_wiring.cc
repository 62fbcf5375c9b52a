// SPDX-License-Identifier: GPL-3.0-or-later
#include "detector_wiring.h"

#include "support/tags.h"
#include <gnuradio/buffer.h>
#include <gnuradio/mimodet/estimation.h>
#include <gnuradio/mimodet/fading_channel.h>
#include <gnuradio/sync_block.h>
#include <set>

namespace gr::mimodet
{
namespace
{

using block_set = std::set<const gr::block*>;

const gr::block* writer_of(const gr::block& block, int port)
{
    return block.detail()->input(port)->buffer()->link().get();
}

// The `mimo_pilots` tag proves nothing, since a user's own estimator passes it on.
bool has_pilots(const gr::block& block)
{
    const gr::block* before = writer_of(block, 0);
    const bool keeps_every_item =
        dynamic_cast<const fading_channel*>(before) ||
        (dynamic_cast<const gr::sync_block*>(before) && before->relative_rate() == 1);
    return dynamic_cast<const pilot_inserter*>(before) ||
           (keeps_every_item && before->detail()->ninputs() && has_pilots(*before));
}

// Adds the blocks that cannot write until `block` reads.
void add_blocked_writers(const gr::block& block, block_set& blocked)
{
    for (int port = 0; port < block.detail()->ninputs(); port++) {
        const input_state input = state_of_input(block, port);
        const gr::block* writer = writer_of(block, port);
        const size_t least = std::max(writer->output_multiple(), writer->min_noutput_items());
        if (input.available + least > input.capacity && blocked.insert(writer).second)
            add_blocked_writers(*writer, blocked);
    }
}

// Whether it is one of them, or has nothing to work on until one of them writes.
bool waits_for(const gr::block& block, const block_set& blocked, block_set& seen)
{
    if (blocked.count(&block))
        return true;
    if (!seen.insert(&block).second)
        return false;
    const double needed = block.history() - 1 + block.output_multiple() / block.relative_rate();
    for (int port = 0; port < block.detail()->ninputs(); port++)
        if (static_cast<double>(state_of_input(block, port).available) < needed &&
            waits_for(*writer_of(block, port), blocked, seen))
            return true;
    return false;
}

} // namespace

void detector_wiring::check_first_items() const
{
    if (has_pilots(d_block))
        d_logger->warn("the input still has its pilots; put a channel estimator first");
    if (!d_hold)
        return;
    for (const gr::tag_t& tag : tags_on_input(d_block, d_n_rx, 1))
        if (tag.key == tag_keys().hold &&
            !pmt::equal(tag.value, length_value(d_hold * d_slots)))
            d_logger->warn("each channel serves {:s} items, but this block's hold of {:d} "
                           "makes it {:d}; give it the hold of the block before it",
                           pmt::write_string(tag.value), d_hold, d_hold * d_slots);
}

bool detector_wiring::finds_deadlock(const gr_vector_int& required)
{
    using namespace std::chrono_literals;
    int dry = -1;
    uint64_t items_seen = 0;
    for (int port = 0; port < static_cast<int>(required.size()); port++) {
        const size_t available = state_of_input(d_block, port).available;
        items_seen += d_block.detail()->nitems_read(port) + available;
        dry = available < static_cast<size_t>(required[port]) ? port : dry;
    }
    const auto now = std::chrono::steady_clock::now();
    if (std::exchange(d_items_seen, items_seen) != items_seen || dry < 0)
        d_last_progress = now;
    if (now - d_last_progress < 700ms)
        return false;
    block_set blocked;
    block_set seen;
    add_blocked_writers(d_block, blocked);
    const bool is_sure = waits_for(*writer_of(d_block, dry), blocked, seen);
    const std::string reason =
        "input " + std::to_string(dry) + " is empty while another is full; " +
        (d_hold
             ? "does each item of the channel serve a hold of " + std::to_string(d_hold) + "?"
             : "do the antennas have the same rate?");
    if (is_sure)
        d_logger->error("ending, as the flowgraph would hang: {:s}", reason);
    else if (!blocked.empty() && now - d_last_progress > 5s &&
             !std::exchange(d_has_warned, true))
        d_logger->warn("waiting: {:s}", reason);
    return is_sure;
}

} // namespace gr::mimodet
