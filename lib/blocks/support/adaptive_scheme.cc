// SPDX-License-Identifier: GPL-3.0-or-later
#include "adaptive_scheme.h"

#include <boost/algorithm/string.hpp>

namespace gr::mimodet
{
namespace
{

constexpr size_t max_known_schemes = 64;

std::vector<pmt::pmt_t> entries_of(const pmt::pmt_t& value)
{
    std::vector<pmt::pmt_t> entries;
    if (pmt::is_symbol(value)) {
        std::vector<std::string> names;
        for (const std::string& name :
             boost::split(names, pmt::symbol_to_string(value), [](char c) { return c == ','; }))
            entries.push_back(pmt::intern(boost::trim_copy(name)));
    } else if (pmt::is_tuple(value) || pmt::is_vector(value)) {
        for (size_t i = 0; i < pmt::length(value); i++)
            entries.push_back(pmt::is_tuple(value) ? pmt::tuple_ref(value, i)
                                                   : pmt::vector_ref(value, i));
    }
    return entries.empty() ? std::vector{value} : entries;
}

scheme scheme_for(const scheme& other, const pmt::pmt_t& value)
{
    const std::vector<pmt::pmt_t> entries = entries_of(value);
    std::vector<std::string> names(entries.size());
    std::vector<std::vector<gr_complexd>> points(entries.size());
    std::vector<mimodet_constellation> constellations;
    for (size_t i = 0; i < entries.size(); i++) {
        if (pmt::is_symbol(entries[i]))
            names[i] = pmt::symbol_to_string(entries[i]);
        else
            points[i] =
                complex_values<gr_complexd>(entries[i], "the constellation is no name, and");
        constellations.push_back(
            {names[i].c_str(),
             points[i].empty() ? nullptr : reinterpret_cast<const double*>(points[i].data()),
             points[i].size()});
    }
    return other.with(constellations);
}

} // namespace

adaptive_scheme::adaptive_scheme(const scheme& first, const label_stream& stream,
                                 size_t codewords, const std::string& length_tag)
    : d_max_bits(stream.form == LABELS_AS_BYTES
                     ? 8
                     : std::max(first.bits_per_symbol(), max_tagged_bits)),
      d_codewords(codewords), d_current(first),
      d_stream(stream), d_layout{0, static_cast<uint64_t>(first.slots()),
                                 pmt::intern(length_tag), pmt::intern(codeword_note),
                                 stream.form == LABELS_AS_BITS}
{
    use(first);
}

void adaptive_scheme::use(const scheme& scheme)
{
    d_current = scheme;
    d_stream.set_sizes(scheme);
    d_layout.data_items = d_codewords * d_stream.items_per_codeword();
    d_layout.symbol_bits.assign(d_stream.bits, d_stream.bits + d_stream.cycle);
}

std::vector<layout_change> adaptive_scheme::changes_by(const std::vector<gr::tag_t>& tags) const
{
    std::vector<layout_change> changes;
    if (std::none_of(tags.begin(), tags.end(), [&](const auto& tag) { return is_change(tag); }))
        return changes;
    adaptive_scheme later = *this;
    for (const gr::tag_t& tag : tags) {
        if (!later.is_change(tag))
            continue;
        try {
            later.change(tag.value);
            changes.push_back({tag.offset, later.layout()});
        } catch (const std::invalid_argument&) {
            // A wrong tag still starts a new period.
            changes.push_back({tag.offset, later.layout()});
        }
    }
    return changes;
}

bool adaptive_scheme::is_change(const gr::tag_t& tag) const
{
    return tag.key == d_key && !pmt::equal(tag.value, d_value);
}

void adaptive_scheme::change(const pmt::pmt_t& value)
{
    auto known = std::find_if(d_known.begin(), d_known.end(), [&](const auto& entry) {
        return pmt::equal(entry.first, value);
    });
    if (known == d_known.end()) {
        const scheme made = scheme_for(d_current, value);
        if (made.bits_per_symbol() > d_max_bits)
            throw std::invalid_argument(
                "the constellation has " + std::to_string(made.bits_per_symbol()) +
                " bits, and this stream takes " + std::to_string(d_max_bits) +
                "; give the block a scheme with the largest constellation");
        if (d_known.size() == max_known_schemes)
            d_known.erase(d_known.begin());
        known = d_known.emplace(d_known.end(), value, made);
    }
    d_value = value;
    use(known->second);
}

void adaptive_scheme::note_call(size_t units, bool ended_at_a_change)
{
    d_horizon = std::max(ended_at_a_change ? 16 : d_horizon, 2 * units);
}

} // namespace gr::mimodet
