// SPDX-License-Identifier: GPL-3.0-or-later
// Logs the figures that tell why a link fails.
#pragma once

#include "link/burst_health.h"
#include "link/training_search.h"
#include "link_decoder.h"
#include "support/idle_watch.h"

namespace gr::mimodet
{

class link_health
{
public:
    // The caller keeps both.
    link_health(const frame_format* format, const fft_plan* fft) : d_format(format), d_fft(fft)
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
        if (!d_has_had_header && d_format->ofdm.n_tx == MAX_LINK_ANTENNAS)
            search_trainings(in, count);
        d_samples += count;
    }

    void add_burst(const link_receiver* receiver, int64_t position, bool has_header)
    {
        // Data now and then looks like a preamble. Such a burst is far worse than the true
        // ones.
        const burst_strength strength = receiver_burst_strength(receiver);
        if (!has_header && !(strength.quality > d_usual_quality / 10))
            return;
        if (!d_has_had_header && strength.quality > 10 * d_usual_quality) {
            d_log.clear();
            d_bursts = 0;
        }
        d_has_had_header |= has_header;
        d_usual_quality +=
            (strength.quality - d_usual_quality) / std::min(d_bursts + 1.0, 16.0);
        d_log.add_snr(position, strength.snr_db);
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
    // It is slow, so it begins only where all antennas hear the same, and it rests.
    void search_trainings(const gr_complex* const* in, size_t count)
    {
        const int n_rx = d_format->ofdm.n_rx;
        if (d_samples + count > d_next_search && count >= 256) {
            const bool is_keyhole =
                n_rx == 1 ||
                coherence_of_samples(in, n_rx, std::min<size_t>(count, 1024)) > 0.3;
            d_next_search = d_samples + (is_keyhole ? resting_samples : 1024);
            d_search_end = is_keyhole ? d_samples + searched_samples : 0;
            if (is_keyhole)
                d_search.reset(training_search_create(d_format, d_fft));
        }
        for (size_t done = 0; d_search && d_samples < d_search_end && done < count;) {
            std::array<const gr_complex*, MAX_LINK_ANTENNAS> rest{};
            for (int rx = 0; rx < n_rx; rx++)
                rest[rx] = in[rx] + done;
            const link_receiver* found = nullptr;
            done += search_training(d_search.get(), rest.data(), count - done, &found);
            if (found)
                add_burst(found, static_cast<int64_t>(d_samples + done), false);
        }
    }

    static constexpr uint64_t searched_samples = 1 << 16, resting_samples = 1 << 22;

    const frame_format* const d_format;
    const fft_plan* const d_fft;
    std::unique_ptr<training_search, void (*)(training_search*)> d_search{
        nullptr, training_search_destroy};
    kernel_detector d_equaliser;
    idle_watch d_idle;
    figure_log d_log;
    uint64_t d_bursts = 0, d_samples = 0, d_next_search = 0, d_search_end = 0;
    double d_usual_quality = 0;
    bool d_has_had_header = false;
};

} // namespace gr::mimodet
