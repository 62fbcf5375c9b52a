// SPDX-License-Identifier: GPL-3.0-or-later
// The scheme of a block whose constellation follows `mimo_constellation` tags. Their value is a
// name or a vector of points; a tuple or vector of those, one for each symbol; or names joined
// by commas.
#pragma once

#include "label_stream.h"
#include "tags.h"

namespace gr::mimodet
{

// The blocks size their buffers for this.
constexpr int max_tagged_bits = 12;

class adaptive_scheme
{
public:
    adaptive_scheme(const scheme& first, const label_stream& stream);

    const scheme& get() const { return d_current; }
    bool is_change(const gr::tag_t& tag) const;

    // Throws std::invalid_argument, and then changes nothing.
    void change(const pmt::pmt_t& value);

    // A work call serves one constellation. It looks only this many units ahead, so that short
    // packets do not make each call read a whole buffer's tags.
    size_t horizon() const { return d_horizon; }
    void note_call(size_t units, bool ended_at_a_change);

private:
    const pmt::pmt_t d_key = tag_keys().constellation;
    const int d_max_bits;
    scheme d_current;
    pmt::pmt_t d_value = pmt::PMT_EOF;
    std::vector<std::pair<pmt::pmt_t, scheme>> d_known;
    size_t d_horizon = INT32_MAX;
};

} // namespace gr::mimodet
