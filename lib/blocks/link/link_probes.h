// SPDX-License-Identifier: GPL-3.0-or-later
// Finds out why frames are lost, by reading headers in other ways: from each antenna alone,
// which shows how far the channels are out of step, and with I and Q swapped. That takes time,
// so it runs only for a few bursts after trouble, and then rests.
#pragma once

#include "link/receiver.h"
#include "link_codec.h"
#include "link_format.h"
#include <map>

namespace gr::mimodet
{

class link_probes
{
public:
    // The caller keeps all three.
    link_probes(const frame_format* format, const fft_plan& fft, link_codec& codec);

    // `bursts` is the receiver's count.
    bool heeds_trouble(uint64_t bursts) const { return bursts >= d_next_start; }
    void note_trouble(uint64_t bursts);
    void listen(const gr_complex* const* in, size_t count, uint64_t bursts);

    // The samples by which each antenna is later than the first; zeros until that is known.
    const std::vector<int64_t>& delays() const { return d_delays; }
    uint64_t swapped_frames() const { return d_swapped; }

private:
    struct probe {
        std::unique_ptr<link_receiver, void (*)(link_receiver*)> receiver;
        std::map<int, int64_t> positions{}; // by sequence number
    };

    size_t read_headers(probe& listener, const gr_complex* const* in, size_t count);
    void compare_positions();

    const frame_format* const d_format;
    const fft_plan d_fft;
    link_codec& d_codec;
    link_format d_one_antenna{nullptr, frame_format_destroy};
    std::vector<probe> d_probes; // by antenna, and then the swapped one; empty at rest
    uint64_t d_last_burst = 0, d_next_start = 0;
    std::vector<int64_t> d_delays;
    uint64_t d_swapped = 0;
};

} // namespace gr::mimodet
