// SPDX-License-Identifier: GPL-3.0-or-later
// The PDU of a receiver's `frames` port: a frame's channel, with its levels and its codewords
// in the metadata. docs/own-detector.md lists the keys.
#pragma once

#include "ofdm/codewords.h"
#include "support/tags.h"

namespace gr::mimodet
{

class frame_pdu
{
public:
    // `grid` is any part of a frame of that many periods.
    frame_pdu(const codeword_grid& grid, size_t periods)
        : d_grid(grid), d_paths(static_cast<size_t>(grid.ofdm->n_rx) * grid.ofdm->n_tx),
          d_samples(static_cast<size_t>(grid.ofdm->n_rx) * mimodet_scheme_slots(grid.scheme)),
          d_y(periods * grid.carriers * d_samples), d_h(periods * grid.carriers * d_paths),
          d_noise_var(periods * grid.carriers),
          d_labels(periods * grid.carriers * mimodet_scheme_symbols_per_codeword(grid.scheme),
                   -1)
    {
    }

    // The frame's parts, in order.
    void add(const codeword_grid& part)
    {
        copy_codewords(&part, &d_y[d_count * d_samples], &d_h[d_count * d_paths],
                       &d_noise_var[d_count]);
        d_count += static_cast<size_t>(part.periods) * part.carriers;
    }

    // Each is -1 until it is written.
    int32_t* labels() { return d_labels.data(); }

    pmt::pmt_t finish(const pmt::pmt_t& details, const char* constellation,
                      const sample_window& samples) const
    {
        std::vector<float> levels(samples.antennas);
        std::vector<int32_t> subcarriers;
        std::vector<gr_complex> channel;
        for (int rx = 0; rx < samples.antennas; rx++)
            levels[rx] = window_dbfs(&samples, rx);
        for (int data = 0; data < d_grid.carriers; data++) {
            const gr_complex* matrix = d_grid.trained->h + d_grid.indices[data] * d_paths;
            subcarriers.push_back(ofdm_carrier(d_grid.ofdm, d_grid.indices[data]));
            channel.insert(channel.end(), matrix, matrix + d_paths);
        }
        const pmt::pmt_t layout =
            dictionary({{"n_tx", pmt::from_long(d_grid.ofdm->n_tx)},
                        {"constellation", pmt::intern(constellation)},
                        {"level_dbfs", pmt::init_f32vector(levels.size(), levels)},
                        {"subcarriers", pmt::init_s32vector(subcarriers.size(), subcarriers)},
                        {"y", pmt::init_c32vector(d_y.size(), d_y)},
                        {"h", pmt::init_c32vector(d_h.size(), d_h)},
                        {"noise_var", pmt::init_f32vector(d_noise_var.size(), d_noise_var)},
                        {"labels", pmt::init_s32vector(d_labels.size(), d_labels)}});
        return pmt::cons(pmt::dict_update(layout, details),
                         pmt::init_c32vector(channel.size(), channel));
    }

private:
    const codeword_grid d_grid;
    const size_t d_paths, d_samples; // of a codeword
    std::vector<gr_complex> d_y, d_h;
    std::vector<float> d_noise_var;
    std::vector<int32_t> d_labels;
    size_t d_count = 0;
};

} // namespace gr::mimodet
