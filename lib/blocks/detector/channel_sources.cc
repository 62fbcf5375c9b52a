// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel_sources.h"

#include "ofdm/carrier_offset.h"

namespace gr::mimodet
{

channel_sources::channel_sources(const scheme& scheme, const detector_options& options)
    : d_vlen(options.vlen), d_n_tx(scheme.n_tx()),
      d_cp_len(in_range("cp_len", options.cp_len, 0, MIMODET_MAX_SUBCARRIERS)),
      d_values(channel_values(scheme, options.vlen, options.channel_per_slot)),
      d_offsets(scheme.n_rx()), d_takes_ofdm_tags(options.csi == "tag")
{
}

void channel_sources::ignore_ofdm_tags()
{
    if (std::exchange(d_takes_ofdm_tags, false))
        d_offsets.assign(d_offsets.size(), {});
}

void channel_sources::take_matrices(const pmt::pmt_t& value)
{
    auto values = complex_values<gr_complex>(value, "the channel");
    if (values.size() != d_values.size())
        throw std::invalid_argument(
            "the channel has " + std::to_string(values.size()) + " values; it needs vlen * " +
            (d_values.size() > d_vlen * d_offsets.size() * d_n_tx ? "slots * " : "") +
            "n_rx * n_tx = " + std::to_string(d_values.size()));
    d_values = std::move(values);
    d_arrived = true;
    ignore_ofdm_tags();
}

void channel_sources::take_ofdm_taps(const pmt::pmt_t& value, const antenna_set& antennas)
{
    const auto taps = complex_values<gr_complex>(value, "ofdm_sync_chan_taps");
    if (taps.size() != d_vlen * d_n_tx)
        throw std::invalid_argument(
            "ofdm_sync_chan_taps has " + std::to_string(taps.size()) +
            " values; it needs vlen * n_tx = " + std::to_string(d_vlen * d_n_tx) +
            (taps.size() == d_vlen
                 ? ". GNU Radio's estimator measures only one transmit antenna"
                 : ""));
    const size_t rows = d_values.size() / d_n_tx;
    for (size_t row = 0; row < rows; row++)
        if (antennas[row % d_offsets.size()])
            std::copy_n(&taps[row / (rows / d_vlen) * d_n_tx], d_n_tx, &d_values[row * d_n_tx]);
    d_arrived = true;
}

void channel_sources::take_ofdm_offset(const pmt::pmt_t& value, const antenna_set& antennas)
{
    if (!pmt::is_integer(value))
        throw std::invalid_argument("ofdm_sync_carr_offset is not an integer");
    const auto most = static_cast<double>(d_vlen - 1);
    const long offset = in_range("ofdm_sync_carr_offset", pmt::to_long(value), -most, most);
    for (size_t rx = 0; rx < d_offsets.size(); rx++) {
        if (antennas[rx]) {
            d_offsets[rx].subcarriers = static_cast<int>(offset);
            d_offsets[rx].age = 1;
        }
    }
}

bool channel_sources::has_offset_but_no_cp_len() const
{
    return !d_cp_len &&
           std::any_of(d_offsets.begin(), d_offsets.end(),
                       [](const carrier_offset& offset) { return offset.subcarriers; });
}

void channel_sources::remove_offsets(antenna_samples& antennas, size_t items)
{
    for (size_t rx = 0; rx < d_offsets.size(); rx++) {
        carrier_offset& offset = d_offsets[rx];
        if (!offset.subcarriers)
            continue;
        offset.corrected.resize(items * d_vlen);
        remove_carrier_offset(antennas[rx], items, static_cast<int>(d_vlen), d_cp_len,
                              offset.subcarriers, offset.age, offset.corrected.data());
        offset.age += items;
        antennas[rx] = offset.corrected.data();
    }
}

} // namespace gr::mimodet
