// SPDX-License-Identifier: GPL-3.0-or-later
// The gaps in a radio's samples, which its rx_time tags show after each overflow.
#pragma once

#include "support/tags.h"
#include <map>

namespace gr::mimodet
{

class sample_clock
{
public:
    // With a `rate` of 0, the rx_rate tags give it.
    explicit sample_clock(double rate) : d_is_told_rate(rate == 0), d_rate(rate) {}

    // Reads the tags on the next `items` of the block's first input.
    void follow(const gr::block& block, uint64_t items)
    {
        for (const gr::tag_t& tag : tags_on_input(block, 0, items))
            if (tag.key == d_key && is_time(tag.value))
                note(static_cast<int64_t>(tag.offset),
                     pmt::to_uint64(pmt::tuple_ref(tag.value, 0)),
                     pmt::to_double(pmt::tuple_ref(tag.value, 1)));
            else if (d_is_told_rate && tag.key == d_rate_key && pmt::is_real(tag.value))
                d_rate = pmt::to_double(tag.value);
    }

    // The seconds that are missing before that sample.
    double lost_before(int64_t position) const
    {
        const auto next = d_lost_seconds.upper_bound(position);
        return next == d_lost_seconds.begin() ? 0 : std::prev(next)->second;
    }

    uint64_t gaps() const { return d_gaps; }

private:
    // In samples: how far a resampler may move a tag.
    static constexpr int64_t slack = 16;
    static constexpr size_t most_remembered = 1024;

    static bool is_time(const pmt::pmt_t& value)
    {
        return pmt::is_tuple(value) && pmt::length(value) == 2 &&
               pmt::is_uint64(pmt::tuple_ref(value, 0)) &&
               pmt::is_real(pmt::tuple_ref(value, 1));
    }

    void note(int64_t position, uint64_t seconds, double fraction)
    {
        // Against the last tag, since a double cannot hold a date to the nanosecond.
        const double lost = static_cast<double>(static_cast<int64_t>(seconds - d_seconds)) +
                            fraction - d_fraction -
                            static_cast<double>(position - d_position) / d_rate;
        if (d_position >= 0 && lost * d_rate > slack && std::isfinite(lost)) {
            d_lost_seconds[position] = d_lost += lost;
            d_gaps++;
        }
        if (d_lost_seconds.size() > most_remembered)
            d_lost_seconds.erase(d_lost_seconds.begin());
        d_position = position;
        d_seconds = seconds;
        d_fraction = fraction;
    }

    const bool d_is_told_rate;
    double d_rate;
    const pmt::pmt_t d_key = pmt::intern("rx_time"), d_rate_key = pmt::intern("rx_rate");
    int64_t d_position = -1; // of the last tag, whose time follows
    uint64_t d_seconds = 0, d_gaps = 0;
    double d_fraction = 0, d_lost = 0;
    std::map<int64_t, double> d_lost_seconds; // in all, from that position on
};

} // namespace gr::mimodet
