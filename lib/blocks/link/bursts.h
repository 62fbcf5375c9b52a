// SPDX-License-Identifier: GPL-3.0-or-later
// What the blocks that send bursts share.
#pragma once

#include <chrono>
#include <gnuradio/block.h>

namespace gr::mimodet
{

// Time for a timed burst's samples to reach the radio, and for the radio to rest between
// bursts.
constexpr std::chrono::milliseconds burst_lead(100), burst_spacing(1);

// UHD's form: whole seconds and their fraction.
inline pmt::pmt_t time_tag_value(std::chrono::nanoseconds time)
{
    const auto whole = std::chrono::floor<std::chrono::seconds>(time);
    return pmt::make_tuple(
        pmt::from_uint64(whole.count()),
        pmt::from_double(std::chrono::duration<double>(time - whole).count()));
}

inline std::chrono::nanoseconds air_time(size_t samples, double sample_rate)
{
    return std::chrono::nanoseconds(
        std::llround(1e9 * static_cast<double>(samples) / sample_rate));
}

// GNU Radio's Soapy sink takes as much from every input as its first has. So that one must get
// its samples last.
inline int produce_last_port_first(gr::block& block, size_t ports, size_t items)
{
    if (!items)
        return 0;
    while (ports--)
        block.produce(static_cast<int>(ports), static_cast<int>(items));
    return gr::block::WORK_CALLED_PRODUCE;
}

} // namespace gr::mimodet
