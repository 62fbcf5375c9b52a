// SPDX-License-Identifier: GPL-3.0-or-later
// The tags that the blocks agree on, and the passing on of everyone else's.
#pragma once

#include <bitset>
#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <mimodet/common.h>

namespace gr::mimodet
{

struct tag_keys {
    pmt::pmt_t channel = pmt::intern("mimo_csi");
    pmt::pmt_t noise_var = pmt::intern("noise_var");
    pmt::pmt_t noise_cov = pmt::intern("noise_cov");
    pmt::pmt_t tx_evm = pmt::intern("tx_evm");
    pmt::pmt_t csi_error = pmt::intern("csi_error");
    pmt::pmt_t channel_gain = pmt::intern("channel_gain");
    pmt::pmt_t constellation = pmt::intern("mimo_constellation");
    pmt::pmt_t frame = pmt::intern("mimo_frame");
    // The tags of GNU Radio's OFDM Channel Estimation.
    pmt::pmt_t ofdm_taps = pmt::intern("ofdm_sync_chan_taps");
    pmt::pmt_t ofdm_offset = pmt::intern("ofdm_sync_carr_offset");
    // The next three tags stand on a stream's first item, so that later blocks can check their
    // settings.
    pmt::pmt_t pilots = pmt::intern("mimo_pilots");     // (pilot items . data items) of a cycle
    pmt::pmt_t hold = pmt::intern("mimo_hold");         // items that a channel serves
    pmt::pmt_t weighted = pmt::intern("mimo_weighted"); // data whose errors need weights

    bool describes_noise(const pmt::pmt_t& key) const
    {
        return key == noise_var || key == noise_cov || key == tx_evm || key == csi_error ||
               key == channel_gain;
    }
};

// The scheduler's calls for tags differ between versions of GNU Radio, and the block's own do
// not. Those are for a block itself, so this lends one to its helpers.
struct tag_access : gr::block {
    using gr::block::get_tags_in_window;
};

inline std::vector<gr::tag_t> tags_on_input(const gr::block& block, int input, uint64_t items)
{
    using in_window =
        void (gr::block::*)(std::vector<gr::tag_t>&, unsigned, uint64_t, uint64_t);
    const in_window read = &tag_access::get_tags_in_window;
    std::vector<gr::tag_t> tags;
    (const_cast<gr::block&>(block).*read)(tags, input, 0, items);
    return tags;
}

using antenna_set = std::bitset<MIMODET_MAX_RX>;

struct antenna_tag : gr::tag_t {
    antenna_set antennas; // that carry it
};

// The tags on the next `items` of the first `inputs` streams, in order. A tag that several
// antennas carry is listed once.
inline std::vector<antenna_tag> next_antenna_tags(const gr::block& block, int inputs,
                                                  uint64_t items)
{
    std::vector<antenna_tag> tags;
    for (int input = 0; input < inputs; input++) {
        const auto earlier = static_cast<ptrdiff_t>(tags.size());
        for (const gr::tag_t& tag : tags_on_input(block, input, items)) {
            const auto [begin, end] = std::equal_range(tags.begin(), tags.begin() + earlier,
                                                       tag, gr::tag_t::offset_compare);
            const auto same = std::find_if(begin, end, [&](const gr::tag_t& other) {
                return pmt::eq(other.key, tag.key) && pmt::equal(other.value, tag.value);
            });
            if (same == end)
                tags.push_back({tag, antenna_set().set(input)});
            else
                same->antennas.set(input);
        }
        std::stable_sort(tags.begin(), tags.end(), gr::tag_t::offset_compare);
    }
    return tags;
}

inline std::vector<gr::tag_t> next_tags(const gr::block& block, int inputs, uint64_t items)
{
    const std::vector<antenna_tag> tags = next_antenna_tags(block, inputs, items);
    return {tags.begin(), tags.end()};
}

// No tag has the key of an empty name.
inline pmt::pmt_t length_key(const std::string& name)
{
    return name.empty() ? pmt::PMT_NIL : pmt::intern(name);
}

// The length that a tag gives its packet, or 0 if it is no length tag.
inline uint64_t packet_length(const gr::tag_t& tag, const pmt::pmt_t& length_key)
{
    const bool is_length = pmt::eq(tag.key, length_key) && pmt::is_integer(tag.value);
    return is_length ? std::max(pmt::to_long(tag.value), 0L) : 0;
}

// The length of the packet which starts where `start` stands, or 0. `tags` are in order.
inline uint64_t packet_length_at(const std::vector<gr::tag_t>& tags, const gr::tag_t& start,
                                 const pmt::pmt_t& length_key)
{
    const auto [begin, end] =
        std::equal_range(tags.begin(), tags.end(), start, gr::tag_t::offset_compare);
    uint64_t length = 0;
    for (auto tag = begin; tag != end; ++tag)
        length = std::max(packet_length(*tag, length_key), length);
    return length;
}

// Throws std::invalid_argument, which says that it is the `name`.
template <typename Complex>
std::vector<Complex> complex_values(const pmt::pmt_t& value, const std::string& name)
{
    size_t count = 0;
    if (pmt::is_c32vector(value)) {
        const gr_complex* first = pmt::c32vector_elements(value, count);
        return std::vector<Complex>(first, first + count);
    }
    if (!pmt::is_c64vector(value))
        throw std::invalid_argument(name + " is not a vector of complex numbers");
    const gr_complexd* first = pmt::c64vector_elements(value, count);
    return std::vector<Complex>(first, first + count);
}

inline pmt::pmt_t length_value(uint64_t length)
{
    return pmt::from_long(static_cast<long>(length));
}

inline pmt::pmt_t dictionary(std::initializer_list<std::pair<const char*, pmt::pmt_t>> entries)
{
    pmt::pmt_t result = pmt::make_dict();
    for (const auto& [key, value] : entries)
        result = pmt::dict_add(result, pmt::intern(key), value);
    return result;
}

inline pmt::pmt_t share(uint64_t part, uint64_t whole)
{
    return pmt::from_double(whole ? static_cast<double>(part) / static_cast<double>(whole)
                                  : 0.0);
}

} // namespace gr::mimodet
