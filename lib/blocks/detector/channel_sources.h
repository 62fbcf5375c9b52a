// SPDX-License-Identifier: GPL-3.0-or-later
// The channel of a detector block that has no stream of it. It is the latest `mimo_csi` tag,
// message or setter. Until there is one, each antenna's row comes from the tags of GNU Radio's
// OFDM Channel Estimation, which also reports an offset of whole subcarriers that it leaves in
// the samples.
#pragma once

#include "support/streams.h"
#include "support/tags.h"
#include <gnuradio/mimodet/detector.h>

namespace gr::mimodet
{

class channel_sources
{
public:
    using antenna_samples = std::array<const gr_complex*, MIMODET_MAX_RX>;

    channel_sources(const scheme& scheme, const detector_options& options);

    // All zeros until one arrives, which gives zeros out.
    const std::vector<gr_complex>& values() const { return d_values; }
    bool has_arrived() const { return d_arrived; }

    bool takes_ofdm_tags() const { return d_takes_ofdm_tags; }
    void ignore_ofdm_tags();

    // The setters throw std::invalid_argument, and then change nothing.
    void take_matrices(const pmt::pmt_t& value);
    void take_ofdm_taps(const pmt::pmt_t& value, const antenna_set& antennas);
    void take_ofdm_offset(const pmt::pmt_t& value, const antenna_set& antennas);

    bool has_offset_but_no_cp_len() const;

    // Offset removal for the next `items` of the streams. It points an antenna with an offset
    // to a corrected copy.
    void remove_offsets(antenna_samples& antennas, size_t items);

private:
    struct carrier_offset {
        int subcarriers = 0;
        uint64_t age = 0; // in items
        std::vector<gr_complex> corrected;
    };

    const size_t d_vlen, d_n_tx;
    const int d_cp_len;
    std::vector<gr_complex> d_values;
    std::vector<carrier_offset> d_offsets; // by antenna
    bool d_arrived = false;
    bool d_takes_ofdm_tags;
};

} // namespace gr::mimodet
