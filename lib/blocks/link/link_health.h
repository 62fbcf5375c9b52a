// SPDX-License-Identifier: GPL-3.0-or-later
// Logs the figures that tell why a link fails.
#pragma once

#include "link/burst_health.h"
#include "link_decoder.h"
#include "support/idle_watch.h"

namespace gr::mimodet
{

class link_health
{
public:
    // The caller keeps `format`.
    explicit link_health(const frame_format* format) : d_format(format)
    {
        algorithm_options options;
        options.algorithm = "mmse";
        d_equaliser = make_kernel_detector(format->schemes[1], options, {}, false);
    }

    // These two are for the receiver's thread.
    void listen(const gr_complex* const* in, size_t count)
    {
        if (!d_bursts)
            d_idle.listen(in, d_format->ofdm.n_rx, count, d_log);
    }

    void add_burst(const link_receiver* receiver)
    {
        if (!figure_log::is_due(d_bursts++))
            return;
        const size_t n_rx = d_format->ofdm.n_rx, paths = n_rx * d_format->ofdm.n_tx;
        burst_health seen;
        receiver_measure_burst(receiver, d_equaliser.get(), &seen);
        d_log.add("gains", seen.gains, paths);
        d_log.add("response", seen.response, USED_CARRIERS * paths, 1);
        d_log.add("noise", seen.noise, n_rx);
        d_log.add("residuals", seen.residuals, n_rx);
        d_log.add("levels", seen.levels, n_rx);
        d_log.add("clipped", seen.clipped, n_rx);
        d_log.add("sinrs", seen.sinrs,
                  mimodet_scheme_symbols_per_codeword(d_format->schemes[1]));
        d_log.add("condition", seen.condition);
        d_log.add("coherence", seen.coherence);
        d_log.add("colour", seen.colour);
        d_log.add("tone", seen.tone, 2);
        d_log.add("cfo", seen.frequency_offset);
        d_log.add_snr(receiver_header_position(receiver), seen.snr_db);
    }

    void add_payload(const link_job& job)
    {
        const frame_header& header = job.frame.header;
        d_log.add("clock_ppm", job.clock_ppm);
        d_log.add("movement", job.changes.movement);
        d_log.add("spike", job.changes.spike);
        d_log.add("bits", mimodet_scheme_bits_per_symbol(d_format->schemes[header.modulation]));
        d_log.add("code_rate", frame_code_rate(&header));
    }

    pmt::pmt_t as_dictionary() const { return d_log.as_dictionary(); }

private:
    const frame_format* const d_format;
    kernel_detector d_equaliser;
    idle_watch d_idle;
    figure_log d_log;
    uint64_t d_bursts = 0;
};

} // namespace gr::mimodet
