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

    pmt::pmt_t packed() const { return pmt::make_tuple(pmt::from_uint64(bit), key, value); }
};

std::optional<packet_note> note_in(const gr::tag_t& tag, const unit_layout& layout)
{
    if (tag.key != layout.note_key || !pmt::is_tuple(tag.value) || pmt::length(tag.value) != 3)
        return {};
    const pmt::pmt_t bit = pmt::tuple_ref(tag.value, 0);
    if (!pmt::is_uint64(bit) || pmt::to_uint64(bit) >= layout.bits_in(layout.data_items))
        return {};
    return packet_note{pmt::to_uint64(bit), pmt::tuple_ref(tag.value, 1),
                       pmt::tuple_ref(tag.value, 2)};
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
    const auto sum = [&](size_t count) {
        return std::accumulate(item_bits.data(), item_bits.data() + count, uint64_t{0});
    };
    return items / item_bits.size() * sum(item_bits.size()) + sum(items % item_bits.size());
}

uint64_t unit_layout::items_for(uint64_t bits) const
{
    const uint64_t cycle_bits = bits_in(item_bits.size());
    uint64_t rest = 0;
    while (bits_in(rest) < bits % cycle_bits)
        rest++;
    return bits / cycle_bits * item_bits.size() + rest;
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
    const auto now = std::chrono::steady_clock::now();
    if (std::exchange(d_arrived, first + input.available) != first + input.available)
        d_arrival_time = now;
    if (input.done || now - d_arrival_time >= longest_wait_for_data)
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

std::vector<gr::tag_t> packet_packer::tags_for(const gr::block& block, size_t items)
{
    const auto& [data_items, item_bits, unit_items, length_key, note_key] = d_layout;
    const uint64_t first_in = block.detail()->nitems_read(0);
    const uint64_t first_out = block.detail()->nitems_written(0);
    const std::vector<gr::tag_t> tags = tags_on_input(block, 0, items);
    std::vector<gr::tag_t> out;
    if (first_in == 0)
        d_packet_end = 0;
    for (const gr::tag_t& tag : tags) {
        const uint64_t start = tag.offset - first_in;
        const uint64_t unit = first_out + start / data_items * unit_items;
        const uint64_t within = start % data_items;
        if (const uint64_t length = packet_length(tag, length_key)) {
            d_packet_end = tag.offset + length;
            const packet_note note{
                d_layout.bits_in(within), tag.key,
                length_value(d_layout.bits_in(within + length) - d_layout.bits_in(within))};
            if (within || length % data_items)
                out.push_back(changed(tag, unit, note_key, note.packed()));
            if (const uint64_t units = (within + length) / data_items)
                out.push_back(changed(tag, unit, tag.key, length_value(units * unit_items)));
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
        out.push_back(changed({}, first_out, length_key, length_value(unit_items)));
    }
    return out;
}

unpacked_units unpack_units(const gr::block& block, const unit_layout& layout,
                            const std::vector<gr::tag_t>& tags, size_t units)
{
    const auto& [data_items, item_bits, unit_items, length_key, note_key] = layout;
    const uint64_t first_in = block.detail()->nitems_read(0);
    const uint64_t first_out = block.detail()->nitems_written(0);
    unpacked_units result{units, units * data_items, {}};
    for (const gr::tag_t& tag : tags) {
        const uint64_t unit = (tag.offset - first_in) / unit_items;
        if (unit >= result.units)
            break;
        gr::tag_t own = changed(tag, first_out + unit * data_items, tag.key, tag.value);
        uint64_t length = packet_length(tag, length_key);
        if (const auto note = note_in(tag, layout)) {
            const uint64_t start = layout.items_for(note->bit);
            if (pmt::is_null(note->key)) {
                result.units = unit + 1;
                result.items = unit * data_items + start;
                continue;
            }
            own = changed(tag, own.offset + start, note->key, note->value);
            length = layout.items_for(note->bit + packet_length(own, length_key)) - start;
        } else if (is_noted(tag, tags, layout)) {
            continue;
        } else {
            length = ((tag.offset - first_in) % unit_items + length) / unit_items * data_items;
        }
        if (!packet_length(own, length_key))
            result.tags.push_back(own);
        else if (length)
            result.tags.push_back(changed(own, own.offset, own.key, length_value(length)));
    }
    return result;
}

} // namespace gr::mimodet
