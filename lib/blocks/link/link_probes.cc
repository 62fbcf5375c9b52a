// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_probes.h"

#include <volk/volk.h>

namespace gr::mimodet
{

constexpr uint64_t probed_bursts = 64, resting_bursts = 2048;
constexpr size_t min_compared_frames = 3;

link_probes::link_probes(const frame_format* format, const fft_plan& fft, link_codec& codec)
    : d_format(format), d_fft(fft), d_codec(codec), d_delays(format->ofdm.n_rx)
{
}

void link_probes::note_trouble(uint64_t bursts)
{
    if (!heeds_trouble(bursts))
        return;
    d_last_burst = bursts + probed_bursts;
    d_next_start = d_last_burst + resting_bursts;
    d_probes.clear();
    d_one_antenna.reset(
        allocated(frame_format_create(d_format->ofdm.n_tx, 1, d_format->space_time_code)));
    for (int rx = 0; rx <= d_format->ofdm.n_rx; rx++)
        d_probes.push_back(
            {{allocated(receiver_create(
                  rx < d_format->ofdm.n_rx ? d_one_antenna.get() : d_format, &d_fft)),
              receiver_destroy}});
}

// Returns how many it read.
size_t link_probes::read_headers(probe& listener, const gr_complex* const* in, size_t count)
{
    const int antennas = &listener == &d_probes.back() ? d_format->ofdm.n_rx : 1;
    size_t headers = 0;
    for (size_t done = 0; done < count;) {
        std::array<const gr_complex*, MAX_LINK_ANTENNAS> rest{};
        for (int rx = 0; rx < antennas; rx++)
            rest[rx] = in[rx] + done;
        done += receiver_push(listener.receiver.get(), rest.data(), count - done);
        for (frame_header header;
             receiver_advance(listener.receiver.get()) == RECEIVER_HAS_HEADER;)
            if (decode_header(d_codec.get(), receiver_header_llrs(listener.receiver.get()),
                              &header) &&
                frame_header_fits(d_format, &header))
                headers += listener.positions
                               .emplace(header.sequence,
                                        receiver_header_position(listener.receiver.get()))
                               .second;
    }
    return headers;
}

// The median, since each frame's multipath moves its position by a few samples.
void link_probes::compare_positions()
{
    for (size_t rx = 1; rx < d_delays.size(); rx++) {
        std::vector<int64_t> delays;
        for (const auto& [sequence, position] : d_probes[rx].positions)
            if (const auto first = d_probes[0].positions.find(sequence);
                first != d_probes[0].positions.end())
                delays.push_back(position - first->second);
        std::sort(delays.begin(), delays.end());
        if (delays.size() >= min_compared_frames)
            d_delays[rx] = delays[delays.size() / 2];
    }
}

void link_probes::listen(const gr_complex* const* in, size_t count, uint64_t bursts)
{
    if (d_probes.empty())
        return;
    std::vector<gr_complex> conjugates(d_delays.size() * count);
    std::array<const gr_complex*, MAX_LINK_ANTENNAS> swapped{};
    size_t headers = 0;
    for (size_t rx = 0; rx < d_delays.size(); rx++) {
        swapped[rx] = conjugates.data() + rx * count;
        volk_32fc_conjugate_32fc(conjugates.data() + rx * count, in[rx], count);
        headers += read_headers(d_probes[rx], in + rx, count);
    }
    const size_t swapped_headers = read_headers(d_probes.back(), swapped.data(), count);
    // One header in 65536 passes its CRC by chance, so they must outnumber each antenna's.
    if (std::all_of(d_probes.begin(), d_probes.end() - 1, [&](const probe& antenna) {
            return antenna.positions.size() < d_probes.back().positions.size();
        }))
        d_swapped += swapped_headers;
    if (headers)
        compare_positions();
    if (bursts > d_last_burst)
        d_probes.clear();
}

} // namespace gr::mimodet
