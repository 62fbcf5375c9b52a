// SPDX-License-Identifier: GPL-3.0-or-later
#include "packets.h"

#include <cstring>
#include <numeric>
#include <optional>

namespace gr::mimodet
{
namespace
{

// The scheduler wakes a block that lacks input four times a second.
constexpr std::chrono::milliseconds longest_wait_for_data(200);

// A tag at a bit of its unit. A length counts bits. With no key, the unit's padding starts
// there.
struct packet_note {
    uint64_t bit;
    pmt::pmt_t key, value;
    uint64_t symbols = 0; // of a packet that spans a change, whose bits do not tell them

    pmt::pmt_t packed() const
    {
        const pmt::pmt_t at = pmt::from_uint64(bit);
        return symbols ? pmt::make_tuple(at, key, value, pmt::from_uint64(symbols))
                       : pmt::make_tuple(at, key, value);
    }
};

std::optional<packet_note> note_in(const gr::tag_t& tag, const unit_layout& layout)
{
    if (tag.key != layout.note_key || !pmt::is_tuple(tag.value) || pmt::length(tag.value) < 3)
        return {};
    const pmt::pmt_t bit = pmt::tuple_ref(tag.value, 0);
    const pmt::pmt_t symbols =
        pmt::length(tag.value) > 3 ? pmt::tuple_ref(tag.value, 3) : pmt::from_uint64(0);
    if (!pmt::is_uint64(bit) || !pmt::is_uint64(symbols) ||
        pmt::to_uint64(bit) >= layout.bits_in(layout.data_items))
        return {};
    return packet_note{pmt::to_uint64(bit), pmt::tuple_ref(tag.value, 1),
                       pmt::tuple_ref(tag.value, 2), pmt::to_uint64(symbols)};
}

struct packet_size {
    uint64_t units = 0; // that end within it
    uint64_t bits = 0, symbols = 0;
};

// The size of the data items from `start` to `end`, where a unit begins at `origin`.
packet_size size_of_packet(const unit_layout& first, uint64_t origin, uint64_t start,
                           uint64_t end, const std::vector<layout_change>& changes)
{
    packet_size size;
    const unit_layout* layout = &first;
    const auto add_up_to = [&](uint64_t item, uint64_t padding) {
        const uint64_t from = layout->bits_in(start - origin);
        const uint64_t to = layout->bits_in(item - origin);
        size.units += (item - origin + padding) / layout->data_items;
        size.bits += to - from;
        size.symbols += layout->symbols_for(to) - layout->symbols_for(from);
    };
    for (const layout_change& change : changes) {
        add_up_to(change.offset, layout->data_items - 1);
        origin = start = change.offset;
        layout = &change.layout;
    }
    add_up_to(end, 0);
    return size;
}

// The data items in `units`, of which the first begins at `origin`.
uint64_t data_items_in(const unit_layout& first, uint64_t origin, uint64_t units,
                       const std::vector<layout_change>& changes)
{
    uint64_t items = 0;
    uint64_t done = 0;
    uint64_t data_items = first.data_items;
    for (const layout_change& change : changes) {
        const uint64_t unit = std::min((change.offset - origin) / first.unit_items, units);
        items += (unit - done) * data_items;
        done = unit;
        data_items = change.layout.data_items;
    }
    return items + (units - done) * data_items;
}

// The bits of the first `count` symbols, if their sizes go round this cycle.
uint64_t bits_of_symbols(const std::vector<int>& cycle, uint64_t count)
{
    const auto sum = [&](size_t part) {
        return std::accumulate(cycle.data(), cycle.data() + part, uint64_t{0});
    };
    return count / cycle.size() * sum(cycle.size()) + sum(count % cycle.size());
}

gr::tag_t changed(gr::tag_t tag, uint64_t offset, const pmt::pmt_t& key,
                  const pmt::pmt_t& value)
{
    tag.offset = offset;
    tag.key = key;
    tag.value = value;
    return tag;
}

// Whether a note on the same item stands for this plain tag.
bool is_noted(const gr::tag_t& tag, const std::vector<gr::tag_t>& tags,
              const unit_layout& layout)
{
    const auto [begin, end] =
        std::equal_range(tags.begin(), tags.end(), tag, gr::tag_t::offset_compare);
    return std::any_of(begin, end, [&](const gr::tag_t& other) {
        const auto note = note_in(other, layout);
        if (note && packet_length(tag, layout.length_key))
            return note->key == tag.key || pmt::is_null(note->key);
        return note && note->key == tag.key && pmt::equal(note->value, tag.value);
    });
}

} // namespace

uint64_t unit_layout::bits_in(uint64_t items) const
{
    return items_are_bits ? items : bits_of_symbols(symbol_bits, items);
}

uint64_t unit_layout::symbols_for(uint64_t bits) const
{
    const uint64_t cycle_bits = bits_of_symbols(symbol_bits, symbol_bits.size());
    uint64_t rest = 0;
    while (bits_of_symbols(symbol_bits, rest) < bits % cycle_bits)
        rest++;
    return bits / cycle_bits * symbol_bits.size() + rest;
}

bool pause_watch::is_paused(const gr::block& block, size_t available)
{
    const auto now = std::chrono::steady_clock::now();
    const uint64_t arrived = block.detail()->nitems_read(0) + available;
    if (std::exchange(d_arrived, arrived) != arrived)
        d_arrival_time = now;
    return now - d_arrival_time >= longest_wait_for_data;
}

bool packet_packer::is_coded(const gr::block& block) const
{
    if (block.detail()->nitems_read(0))
        return d_is_coded;
    const std::vector<gr::tag_t> tags = tags_on_input(block, 0, 1);
    return std::any_of(tags.begin(), tags.end(),
                       [&](const gr::tag_t& tag) { return tag.key == d_coded_stream_key; });
}

uint64_t packet_packer::last_packet_end(const gr::block& block, size_t available) const
{
    const uint64_t first = block.detail()->nitems_read(0);
    uint64_t last = first && d_packet_end <= first + available ? d_packet_end : 0;
    for (const gr::tag_t& tag : tags_on_input(block, 0, available))
        if (const uint64_t length = packet_length(tag, d_layout.length_key);
            length && tag.offset + length <= first + available)
            last = tag.offset + length;
    return last;
}

size_t packet_packer::items_required(const gr::block& block)
{
    const input_state input = state_of_input(block, 0);
    const uint64_t first = block.detail()->nitems_read(0);
    d_items_to_flush = 0;
    if (input.available == 0 || input.available >= d_layout.data_items)
        return d_layout.data_items;
    if (input.done && is_coded(block))
        d_items_to_flush = input.available;
    else if (input.done || d_pause.is_paused(block, input.available))
        d_items_to_flush = std::max(last_packet_end(block, input.available), first) - first;
    return d_items_to_flush ? d_items_to_flush : d_layout.data_items;
}

size_t packet_packer::items_to_take(size_t available, size_t max_units) const
{
    const size_t units = std::min<size_t>(available / d_layout.data_items, max_units);
    return units ? units * d_layout.data_items : d_items_to_flush;
}

const void* packet_packer::padded(const void* in, size_t items, size_t item_size)
{
    if (items % d_layout.data_items == 0)
        return in;
    d_padded_unit.assign(d_layout.data_items * item_size, 0);
    return std::memcpy(d_padded_unit.data(), in, items * item_size);
}

std::vector<gr::tag_t> packet_packer::tags_for(const gr::block& block, size_t items,
                                               const changes_in_packet& changes)
{
    const auto& [data_items, unit_items, length_key, note_key, are_bits, symbol_bits] =
        d_layout;
    const uint64_t first_in = block.detail()->nitems_read(0);
    const uint64_t first_out = block.detail()->nitems_written(0);
    const std::vector<gr::tag_t> tags = tags_on_input(block, 0, items);
    std::vector<gr::tag_t> out;
    if (first_in == 0)
        d_packet_end = 0;
    d_is_coded = is_coded(block);
    for (const gr::tag_t& tag : tags) {
        if (tag.key == d_coded_stream_key)
            continue;
        const uint64_t start = tag.offset - first_in;
        const uint64_t unit = first_out + start / data_items * unit_items;
        const uint64_t within = start % data_items;
        if (const uint64_t length = packet_length(tag, length_key)) {
            d_packet_end = tag.offset + length;
            const bool goes_on = changes && d_packet_end > first_in + items;
            const auto spanned = goes_on ? changes(tag) : std::vector<layout_change>();
            const packet_size size = size_of_packet(d_layout, tag.offset - within, tag.offset,
                                                    d_packet_end, spanned);
            const packet_note note{d_layout.bits_in(within), tag.key, length_value(size.bits),
                                   spanned.empty() ? 0 : size.symbols};
            if (within || length % data_items || !spanned.empty())
                out.push_back(changed(tag, unit, note_key, note.packed()));
            if (size.units)
                out.push_back(
                    changed(tag, unit, tag.key, length_value(size.units * unit_items)));
            continue;
        }
        // The other tags on a packet's first item belong to the packet too.
        if (within && (tag.key == d_frame_note || packet_length_at(tags, tag, length_key)))
            out.push_back(
                changed(tag, unit, note_key,
                        packet_note{d_layout.bits_in(within), tag.key, tag.value}.packed()));
        out.push_back(changed(tag, unit, tag.key, tag.value));
    }
    if (items % data_items) {
        const packet_note padding{d_layout.bits_in(items), pmt::PMT_NIL, pmt::PMT_NIL};
        out.push_back(changed({}, first_out, note_key, padding.packed()));
        // Within a packet, that packet's length has counted it.
        if (d_packet_end <= first_in + items)
            out.push_back(changed({}, first_out, length_key, length_value(unit_items)));
    }
    return out;
}

unpacked_units unpack_units(const gr::block& block, const unit_layout& layout,
                            const std::vector<gr::tag_t>& tags, size_t units,
                            const changes_in_packet& changes)
{
    const auto& [data_items, unit_items, length_key, note_key, are_bits, symbol_bits] = layout;
    const uint64_t first_in = block.detail()->nitems_read(0);
    const uint64_t first_out = block.detail()->nitems_written(0);
    static const pmt::pmt_t coded_stream = pmt::intern(coded_stream_key);
    unpacked_units result{units, units * data_items, {}};
    for (const gr::tag_t& tag : tags) {
        const uint64_t unit = (tag.offset - first_in) / unit_items;
        if (unit >= result.units)
            break;
        gr::tag_t moved = changed(tag, first_out + unit * data_items, tag.key, tag.value);
        uint64_t length = packet_length(tag, length_key);
        if (const auto note = note_in(tag, layout)) {
            const uint64_t start = layout.items_for(note->bit);
            if (pmt::is_null(note->key)) {
                result.units = unit + 1;
                result.items = unit * data_items + start;
                continue;
            }
            moved = changed(tag, moved.offset + start, note->key, note->value);
            length =
                note->symbols && !are_bits
                    ? note->symbols
                    : layout.items_for(note->bit + packet_length(moved, length_key)) - start;
        } else if (is_noted(tag, tags, layout) || tag.key == coded_stream) {
            continue;
        } else if (length) {
            const uint64_t origin = first_in + unit * unit_items;
            const uint64_t covered = (tag.offset + length - origin) / unit_items;
            const bool goes_on = changes && unit + covered > units;
            length = data_items_in(layout, origin, covered,
                                   goes_on ? changes(tag) : std::vector<layout_change>());
        }
        if (!packet_length(moved, length_key))
            result.tags.push_back(moved);
        else if (length)
            result.tags.push_back(
                changed(moved, moved.offset, moved.key, length_value(length)));
    }
    return result;
}

} // namespace gr::mimodet
