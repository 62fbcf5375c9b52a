// SPDX-License-Identifier: GPL-3.0-or-later
// Logs the figures that tell why a user's waveform fails.
#pragma once

#include "support/idle_watch.h"
#include "support/kernel_detector.h"
#include <gnuradio/mimodet/waveform.h>
#include <numeric>

namespace gr::mimodet
{

class waveform_health
{
public:
    waveform_health(const scheme& scheme, const waveform& waveform)
        : d_scheme(scheme), d_waveform(waveform)
    {
        algorithm_options options;
        options.algorithm = "mmse";
        d_equaliser = make_kernel_detector(scheme.get(), options, {}, false);
    }

    void listen(const gr_complex* const* in, size_t count)
    {
        if (!d_frames)
            d_idle.listen(in, d_scheme.n_rx(), count, d_log);
    }

    void add_frame(const mimodet_frame& frame, int64_t position)
    {
        if (!figure_log::is_due(d_frames++))
            return;
        add_channel(frame, position);
        add_samples(frame);
        const double offset = std::accumulate(frame.frequency_offsets,
                                              frame.frequency_offsets + d_scheme.n_tx(), 0.0) /
                              d_scheme.n_tx();
        // After the FFT, the offset is in cycles a symbol, which includes the prefix.
        const double steps =
            frame.samples ? 1 : 1.0 * d_waveform.samples() / d_waveform.symbols();
        d_log.add("cfo", offset / steps * d_waveform.subcarriers());
        d_log.add("clock_ppm", frame.clock_ppm);
        d_log.add("coherence", coherence_of_covariance(frame.noise_cov, d_scheme.n_rx()));
        d_log.add("bits", d_scheme.bits_per_symbol());
    }

    pmt::pmt_t as_dictionary() const { return d_log.as_dictionary(); }

private:
    void add_channel(const mimodet_frame& frame, int64_t position)
    {
        const size_t n_rx = d_scheme.n_rx(), n_tx = d_scheme.n_tx(), paths = n_rx * n_tx;
        const seen_channel seen{d_scheme.get(), reinterpret_cast<const gr_complex*>(frame.h),
                                frame.codewords * d_scheme.slots(), frame.noise_cov,
                                frame.tx_evm};
        std::vector<float> gains(paths), sinrs(d_scheme.symbols_per_codeword()), noise,
            residuals;
        measure_gains(&seen, gains.data());
        measure_sinrs(&seen, d_equaliser.get(), sinrs.data());
        // The figures take each antenna to send a power of 1.
        const auto energy =
            static_cast<float>(mimodet_scheme_slot_energy(d_scheme.get()) / n_tx);
        double snr = 1e-10;
        for (size_t rx = 0; rx < n_rx; rx++) {
            const double signal =
                std::accumulate(&gains[rx * n_tx], &gains[rx * n_tx] + n_tx, 0.0);
            noise.push_back(static_cast<float>(frame.noise_cov[2 * rx * (n_rx + 1)]) / energy);
            residuals.push_back(noise[rx] +
                                static_cast<float>(frame.tx_evm * frame.tx_evm * signal));
            snr += signal / noise[rx] / static_cast<double>(n_rx);
        }
        d_log.add("gains", gains.data(), paths);
        d_log.add("sinrs", sinrs.data(), sinrs.size());
        d_log.add("noise", noise.data(), n_rx);
        d_log.add("residuals", residuals.data(), n_rx);
        d_log.add("condition", measure_condition(&seen));
        d_log.add_snr(position, 10 * std::log10(snr));
        const size_t width = d_waveform.subcarriers();
        const seen_channel first{seen.scheme, reinterpret_cast<const gr_complex*>(frame.grid_h),
                                 width, nullptr, 0};
        d_log.add("movement",
                  measure_change(&first, first.h + (d_waveform.symbols() - 1) * width * paths));
    }

    void add_samples(const mimodet_frame& frame)
    {
        if (!frame.samples)
            return;
        const size_t count = std::min<size_t>(d_waveform.samples(), 2048);
        std::vector<float> levels, clipped;
        for (int rx = 0; rx < d_scheme.n_rx(); rx++) {
            const auto* samples = reinterpret_cast<const gr_complex*>(frame.samples[rx]);
            levels.push_back(measure_level(samples, count));
            // A single carrier's own points pile up at their largest.
            clipped.push_back(d_waveform.subcarriers() >= 16 && shows_clipping(samples, count));
        }
        d_log.add("levels", levels.data(), levels.size());
        d_log.add("clipped", clipped.data(), clipped.size());
    }

    const scheme d_scheme;
    const waveform d_waveform;
    kernel_detector d_equaliser;
    idle_watch d_idle;
    figure_log d_log;
    uint64_t d_frames = 0;
};

} // namespace gr::mimodet
