// SPDX-License-Identifier: GPL-3.0-or-later
// The scheme of a block whose constellation follows `mimo_constellation` tags. Their value is a
// name or a vector of points; a tuple or vector of those, one for each symbol; or names joined
// by commas.
#pragma once

#include "label_stream.h"
#include "packets.h"

namespace gr::mimodet
{

// The blocks size their buffers for this.
constexpr int max_tagged_bits = 12;

class adaptive_scheme
{
public:
    // A period has `codewords`.
    adaptive_scheme(const scheme& first, const label_stream& stream, size_t codewords,
                    const std::string& length_tag);

    const scheme& get() const { return d_current; }
    const label_stream& stream() const { return d_stream; }
    const unit_layout& layout() const { return d_layout; } // a unit is a period
    bool is_change(const gr::tag_t& tag) const;

    // The value of the tag that is in force; PMT_EOF before the first.
    const pmt::pmt_t& tag_value() const { return d_value; }

    // What these tags will do when their turn comes.
    std::vector<layout_change> changes_by(const std::vector<gr::tag_t>& tags) const;

    // Throws std::invalid_argument, and then changes nothing.
    void change(const pmt::pmt_t& value);

    // A work call serves one constellation. It looks only this many units ahead, so that short
    // packets do not make each call read a whole buffer's tags.
    size_t horizon() const { return d_horizon; }
    void note_call(size_t units, bool ended_at_a_change);

private:
    void use(const scheme& scheme);

    const pmt::pmt_t d_key = tag_keys().constellation;
    const int d_max_bits;
    const size_t d_codewords;
    scheme d_current;
    label_stream d_stream;
    unit_layout d_layout;
    pmt::pmt_t d_value = pmt::PMT_EOF;
    std::vector<std::pair<pmt::pmt_t, scheme>> d_known;
    size_t d_horizon = INT32_MAX;
};

} // namespace gr::mimodet
