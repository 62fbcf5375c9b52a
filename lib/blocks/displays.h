// SPDX-License-Identifier: GPL-3.0-or-later
// What the receivers send to Companion's plots.
#pragma once

#include <chrono>
#include <pmt/pmt.h>

namespace gr::mimodet
{

constexpr std::chrono::milliseconds display_period{100};

inline pmt::pmt_t display_pdu(const std::vector<float>& values)
{
    return pmt::cons(pmt::make_dict(), pmt::init_f32vector(values.size(), values));
}

inline pmt::pmt_t display_pdu(const std::vector<std::complex<float>>& points)
{
    return pmt::cons(pmt::make_dict(), pmt::init_c32vector(points.size(), points));
}

} // namespace gr::mimodet
