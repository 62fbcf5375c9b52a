// SPDX-License-Identifier: GPL-3.0-or-later
// Measures the samples of a receiver that has heard no frame, to tell silence from other
// signals.
#pragma once

#include "estimation/health.h"
#include "figure_log.h"

namespace gr::mimodet
{

class idle_watch
{
public:
    void listen(const gr_complex* const* in, int n_rx, size_t count, figure_log& log)
    {
        if (count < piece || !figure_log::is_due(d_pieces++))
            return;
        std::vector<float> levels, clipped;
        for (int rx = 0; rx < n_rx; rx++) {
            levels.push_back(measure_level(in[rx], piece));
            clipped.push_back(shows_clipping(in[rx], piece));
        }
        log.add("idle_levels", levels.data(), n_rx);
        log.add("idle_clipped", clipped.data(), n_rx);
        log.add("idle_coherence", coherence_of_samples(in, std::min(n_rx, 8), piece));
    }

private:
    static constexpr size_t piece = 512;
    uint64_t d_pieces = 0;
};

} // namespace gr::mimodet
