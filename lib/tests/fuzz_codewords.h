// SPDX-License-Identifier: GPL-3.0-or-later
// What both receivers' fuzzers do with a frame's codewords.
#pragma once

#include "fuzz_input.h"
#include "ofdm/codewords.h"
#include <algorithm>
#include <memory>
#include <vector>

inline std::shared_ptr<mimodet_detector> detector_for(const codeword_grid& grid,
                                                      const char* algorithm)
{
    mimodet_options options = MIMODET_OPTIONS_INIT;
    options.algorithm = algorithm;
    options.max_nodes = 30;
    options.subcarriers = grid.carriers;
    return {mimodet_detector_create(grid.scheme, &options), mimodet_detector_destroy};
}

inline void check_codewords(const codeword_grid& grid)
{
    const size_t count = static_cast<size_t>(grid.periods) * grid.carriers;
    const size_t paths = static_cast<size_t>(grid.ofdm->n_rx) * grid.ofdm->n_tx;
    std::vector<sample> points(count * mimodet_scheme_symbols_per_codeword(grid.scheme));
    std::vector<sample> y(count * mimodet_scheme_slots(grid.scheme) * grid.ofdm->n_rx);
    std::vector<sample> h(count * paths);
    std::vector<float> channel(grid.carriers * paths), noise_var(count);
    const auto equaliser = detector_for(grid, "mmse");
    has_sinr_to_spare(&grid, equaliser.get(), 0.5, 100);
    display_codewords(&grid, equaliser.get(), points.data(), channel.data());
    copy_codewords(&grid, y.data(), h.data(), noise_var.data());
    promise(grid.moves || std::all_of(channel.begin(), channel.end(),
                                      [](float value) { return std::isfinite(value); }));
}
