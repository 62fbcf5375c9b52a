// SPDX-License-Identifier: GPL-3.0-or-later
// Tagged packets through a pair of blocks that work on whole units: codewords, or FEC frames.
//
// Packets follow one another with no gap, so they may start and end within a unit. Between the
// two blocks, a packet's length tag covers the units that end within it, so that the packets
// still adjoin, as tagged-stream blocks need. A second tag, the note, carries its exact
// position and length to the far block.
//
// A change of constellation starts a new unit, of another size. A packet may span such changes.
#pragma once

#include "streams.h"
#include "tags.h"
#include <chrono>
#include <functional>

namespace gr::mimodet
{

// The encoder and the detector put the FEC's notes back in their place too.
constexpr const char* codeword_note = "mimo_packet";
constexpr const char* frame_note = "fec_packet";
// The key of a tag on the first of the FEC's coded bits. The encoder then knows that the stream
// ends with a frame.
constexpr const char* coded_stream_key = "fec_frame_bits";

struct unit_layout {
    uint64_t data_items; // of a unit, outside the pair
    uint64_t unit_items; // between the two blocks
    pmt::pmt_t length_key, note_key;
    bool items_are_bits = true;
    std::vector<int> symbol_bits{1}; // of a unit's symbols in turn

    uint64_t bits_in(uint64_t items) const;
    // The conversions round up.
    uint64_t symbols_for(uint64_t bits) const;
    uint64_t items_for(uint64_t bits) const
    {
        return items_are_bits ? bits : symbols_for(bits);
    }
};

struct layout_change {
    uint64_t offset; // on the input
    unit_layout layout;
};

// Lists those within the packet of a length tag. An empty function stands for none.
using changes_in_packet = std::function<std::vector<layout_change>(const gr::tag_t&)>;

// Tells when nothing has come to a block's first input for a while.
class pause_watch
{
public:
    bool is_paused(const gr::block& block, size_t available);

private:
    uint64_t d_arrived = 0;
    std::chrono::steady_clock::time_point d_arrival_time;
};

// The packets' bookkeeping in a block that makes units of its one input.
class packet_packer
{
public:
    explicit packet_packer(unit_layout layout) : d_layout(std::move(layout)) {}

    // The layout may change only between units.
    void set_layout(unit_layout layout) { d_layout = std::move(layout); }

    // What forecast() should ask for: a unit, or less if the end of a packet or of a coded
    // stream waits and nothing has come to fill its unit. The block then pads that unit with
    // zeros, which the far block drops.
    size_t items_required(const gr::block& block);

    // What the block is to take now: whole units, or the start of one.
    size_t items_to_take(size_t available, size_t max_units) const;

    // `in` itself if its `items` are whole units, or else a padded copy.
    const void* padded(const void* in, size_t items, size_t item_size);

    // The output tags for the next `items` of the input.
    std::vector<gr::tag_t> tags_for(const gr::block& block, size_t items,
                                    const changes_in_packet& changes = {});

private:
    uint64_t last_packet_end(const gr::block& block, size_t available) const;
    bool is_coded(const gr::block& block) const;

    unit_layout d_layout;
    const pmt::pmt_t d_frame_note = pmt::intern(frame_note);
    const pmt::pmt_t d_coded_stream_key = pmt::intern(coded_stream_key);
    bool d_is_coded = false;
    uint64_t d_packet_end = 0;
    size_t d_items_to_flush = 0;
    std::vector<char> d_padded_unit;
    pause_watch d_pause;
};

struct unpacked_units {
    size_t units;
    size_t items; // of output, without any padding
    std::vector<gr::tag_t> tags;
};

// The data items and tags of a block that takes the units apart again, from its next `units`,
// whose `tags` are in order. The result ends early after a padded unit.
unpacked_units unpack_units(const gr::block& block, const unit_layout& layout,
                            const std::vector<gr::tag_t>& tags, size_t units,
                            const changes_in_packet& changes = {});

} // namespace gr::mimodet
