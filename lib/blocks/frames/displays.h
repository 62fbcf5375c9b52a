// SPDX-License-Identifier: GPL-3.0-or-later
// What the receivers send to Companion's plots.
#pragma once

#include "frame_job.h"
#include "ofdm/codewords.h"

namespace gr::mimodet
{

inline pmt::pmt_t display_pdu(const std::vector<float>& values)
{
    return pmt::cons(pmt::make_dict(), pmt::init_f32vector(values.size(), values));
}

inline void add_displays(const codeword_grid& grid, mimodet_detector* equaliser, frame_job& job)
{
    std::vector<gr_complex> points(static_cast<size_t>(grid.periods) * grid.carriers *
                                   OFDM_MAX_ANTENNAS);
    std::vector<float> channel(static_cast<size_t>(grid.carriers) * grid.ofdm->n_rx *
                               grid.ofdm->n_tx);
    points.resize(display_codewords(&grid, equaliser, points.data(), channel.data()));
    if (!points.empty())
        job.constellation = {
            pmt::cons(pmt::make_dict(), pmt::init_c32vector(points.size(), points))};
    job.channel = {display_pdu(channel)};
}

} // namespace gr::mimodet
