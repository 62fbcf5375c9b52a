// SPDX-License-Identifier: GPL-3.0-or-later
// One frame on its way from a receiver's thread to a worker, and the messages that it gives.
#pragma once

#include "detector_bank.h"
#include "ofdm/sample_window.h"

namespace gr::mimodet
{

struct frame_job {
    shared_options options;
    bool wants_displays = false, wants_codewords = false;
    std::vector<gr_complex> samples;
    sample_window window{}; // on `samples`

    // By port. The worker fills them, and says whether it got that far.
    std::vector<pmt::pmt_t> pdus, constellation, channel, frames;
    bool is_decoded = false;

    void copy_samples(const sample_window& part)
    {
        const auto count = static_cast<size_t>(part.end - part.first);
        samples.resize(std::max(samples.size(), count * part.antennas));
        window = {part.antennas, 0, count, part.first, part.end, samples.data()};
        for (int rx = 0; rx < part.antennas; rx++)
            std::copy_n(window_at(&part, rx, part.first), count, &samples[rx * count]);
    }
};

} // namespace gr::mimodet
