// SPDX-License-Identifier: GPL-3.0-or-later
// Pairs the periods on a detector block's inputs with their channels, and has them detected.
#pragma once

#include "detector_output.h"
#include "detector_state.h"

namespace gr::mimodet
{

class detector_periods
{
public:
    // `hold` is 0 if the channel does not come as a stream.
    detector_periods(const scheme& scheme, const detector_options& options, size_t hold,
                     detector_state& state, detector_output& output, detector_stats& stats)
        : d_n_rx(scheme.n_rx()), d_slots(scheme.slots()), d_vlen(options.vlen),
          d_occupied(occupied_count(options.vlen, options.carriers)), d_hold(hold),
          d_channel_values(state.channel.values().size()), d_state(state), d_output(output),
          d_stats(stats)
    {
    }

    void restart() { d_served = 0; }

    // The periods that have both their samples and their channel.
    size_t count(const gr_vector_int& available) const
    {
        const size_t periods = min_items(available, d_n_rx) / d_slots;
        return d_hold ? std::min(periods, available[d_n_rx] * d_hold - d_served) : periods;
    }

    // Goes on from where this work call has got to.
    void detect_up_to(size_t end, const gr_vector_const_void_star& in,
                      const gr_vector_void_star& out)
    {
        while (d_done < end) {
            size_t periods = end - d_done;
            const gr_complex* h = d_state.channel.values().data();
            if (d_hold) {
                const size_t position = d_served + d_done;
                h = static_cast<const gr_complex*>(in.back()) +
                    position / d_hold * d_channel_values;
                if (position % d_hold)
                    periods = std::min(periods, d_hold - position % d_hold);
            } else if (!d_state.channel.has_arrived()) {
                d_stats.add_fault(detector_stats::missing_channel, periods * d_occupied,
                                  "no channel has arrived yet, so the output is zeros");
            }
            auto antennas = streams_at<const gr_complex>(in, d_n_rx, d_done * d_slots * d_vlen);
            d_state.channel.remove_offsets(antennas, periods * d_slots);
            detect(antennas.data(), h, periods * d_occupied, out);
            d_done += periods;
        }
    }

    void begin_call() { d_done = 0; }

    void consume(gr::block& block)
    {
        for (int rx = 0; rx < d_n_rx; rx++)
            block.consume(rx, static_cast<int>(d_done * d_slots));
        if (d_hold) {
            block.consume(d_n_rx, static_cast<int>((d_served + d_done) / d_hold));
            d_served = (d_served + d_done) % d_hold;
        }
    }

private:
    void detect(const gr_complex* const* antennas, const gr_complex* h, size_t codewords,
                const gr_vector_void_star& out)
    {
        mimodet_input input = MIMODET_INPUT_INIT;
        input.count = codewords;
        input.antennas = reinterpret_cast<const void* const*>(antennas);
        input.h = h;
        input.hold = d_hold;
        try {
            mimodet_detector* kernel = d_state.kernel_for(d_output.current_scheme(), input);
            d_output.detect(kernel, input, out, d_done * d_occupied, d_stats);
        } catch (const std::invalid_argument& error) {
            d_output.write_zeros(out, d_done * d_occupied, codewords);
            d_stats.add_fault(detector_stats::failed_call, codewords,
                              std::string("the output is zeros: ") + error.what());
            input.antennas = nullptr;
        }
        d_state.record(d_output.current_scheme(), input);
    }

    const int d_n_rx;
    const size_t d_slots, d_vlen, d_occupied, d_hold, d_channel_values;
    detector_state& d_state;
    detector_output& d_output;
    detector_stats& d_stats;
    size_t d_served = 0; // periods, by the channel item that is next on the input
    size_t d_done = 0;   // periods of this work call
};

} // namespace gr::mimodet
