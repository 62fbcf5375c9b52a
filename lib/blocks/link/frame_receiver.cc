// SPDX-License-Identifier: GPL-3.0-or-later
#include "frames/displays.h"
#include "frames/frame_block.h"
#include "link_blocks.h"
#include "link_health.h"
#include "link_probes.h"
#include "link_tally.h"
#include <atomic>

namespace gr::mimodet
{
namespace
{

class frame_receiver_impl : public frame_receiver, public frame_block<link_job, link_decoder>
{
public:
    frame_receiver_impl(const scheme& scheme, const frame_receiver_options& options)
        : gr::block("mimodet_frame_receiver", antenna_ports(scheme.n_rx(), 1),
                    gr::io_signature::make(0, 0, 0)),
          frame_block(0), d_format(make_link_format(scheme, options.space_time_code)),
          d_expected_bits(scheme.bits_per_symbol()), d_refits(options.refit),
          d_passes(in_range("passes", options.passes, 1, 64)),
          d_receiver(allocated(receiver_create(d_format.get(), d_fft.get())), receiver_destroy),
          d_probes(d_format.get(), *d_fft, d_codec)
    {
        d_tally.delays = d_probes.delays();
        frame_receiver_impl::set_algorithm_options(options);
        make_decoders(d_format.get(), options);
        message_port_register_out(d_quality_port);
    }

    void set_algorithm_options(const algorithm_options& given) override
    {
        const algorithm_options options = fit_for_passes(given, d_passes);
        // This throws now what a frame would meet later. Exact log-MAP has a limit that only
        // the larger constellations pass, so it is checked for the one that the user expects.
        for (const mimodet_scheme* scheme : d_format->schemes)
            make_frame_detector(scheme, DATA_CARRIERS, options,
                                options.llr_method == "log-map" &&
                                    mimodet_scheme_bits_per_symbol(scheme) == d_expected_bits);
        choose(options);
    }

    bool start() override
    {
        d_has_stopped = false;
        return frame_block::start();
    }

    bool stop() override
    {
        frame_block::stop();
        d_has_stopped = true;
        return true;
    }

    bool has_ended() const override { return d_has_stopped; }

    pmt::pmt_t measurements() const override { return d_health.as_dictionary(); }

    pmt::pmt_t stats() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_tally.as_dictionary();
    }

private:
    size_t receive(const gr_complex* const* in, size_t count) override
    {
        count = receiver_push(d_receiver.get(), in, count);
        read_frames();
        d_health.listen(in, count);
        diagnose(in, count);
        return count;
    }

    void diagnose(const gr_complex* const* in, size_t count)
    {
        const burst_tally bursts = receiver_bursts(d_receiver.get());
        // The last burst may still be arriving.
        if (bursts.bursts > d_bursts_when_well + 1)
            d_probes.note_trouble(bursts.bursts);
        d_probes.listen(in, count, bursts.bursts);
        if (d_probes.swapped_frames() && !d_tally.swapped)
            d_logger->warn(
                "I and Q are swapped: the frames decode from the samples' conjugates");
        for (size_t rx = 1; rx < d_probes.delays().size(); rx++)
            if (std::abs(d_probes.delays()[rx]) > max_antenna_delay &&
                std::abs(d_tally.delays[rx]) <= max_antenna_delay)
                d_logger->warn("the channels are out of step: antenna {:d} is {:d} samples "
                               "{:s} antenna 0",
                               rx, std::abs(d_probes.delays()[rx]),
                               d_probes.delays()[rx] > 0 ? "behind" : "ahead of");
        const std::lock_guard lock(d_mutex);
        d_tally.bursts = bursts;
        d_tally.overflows = d_clock.gaps();
        d_tally.swapped = d_probes.swapped_frames();
        d_tally.delays = d_probes.delays();
    }

    void read_frames()
    {
        for (;;) {
            const receiver_event event = receiver_advance(d_receiver.get());
            if (event == RECEIVER_NEEDS_SAMPLES)
                return;
            if (event == RECEIVER_HAS_HEADER)
                read_header();
            else
                hand_over_payload();
        }
    }

    void read_header()
    {
        frame_header header;
        const bool is_read =
            decode_header(d_codec.get(), receiver_header_llrs(d_receiver.get()), &header);
        d_health.add_burst(d_receiver.get(), receiver_header_position(d_receiver.get()),
                           is_read);
        if (!is_read || receiver_accept_header(d_receiver.get(), &header))
            return;
        if (d_warning_rate.allows())
            d_logger->warn(
                "passed over a frame with another space-time code or format version");
        const std::lock_guard lock(d_mutex);
        d_tally.foreign++;
    }

    void hand_over_payload()
    {
        sample_window samples;
        const acquired_frame* frame = receiver_take_frame(d_receiver.get(), &samples);
        link_job& job = next_job(samples);
        job.frame = *frame;
        // A radio that has overflowed has no time for it.
        job.effort = {d_passes, d_refits && !d_clock.gaps()};
        job.wants_changes = figure_log::is_due(d_payloads++);
        d_workers.submit();
        // The probes need the samples that follow, so in doubt it waits for the outcome.
        const uint64_t bursts = receiver_bursts(d_receiver.get()).bursts;
        if (!d_is_well && d_probes.heeds_trouble(bursts))
            d_workers.finish();
        if (d_is_well)
            d_bursts_when_well = bursts;
        else
            d_probes.note_trouble(bursts);
    }

    bool count_frame(link_job& job) override
    {
        if (job.wants_changes)
            d_health.add_payload(job);
        d_is_well = job.is_good && job.frame.antennas + 1 == 1U << d_format->ofdm.n_rx;
        const std::lock_guard lock(d_mutex);
        if (!d_tally.add_frame(job.frame, job.is_good, job.snr_db))
            return false;
        if (job.is_hard && job.frame.header.coded && !d_tally.hard_frames++)
            d_logger->warn(
                "{:s} gives no {:s} LLRs of these {:s} frames, so they are decoded from "
                "hard decisions, which needs several dB more",
                job.options->algorithm, job.options->llr_method,
                frame_constellation_name(job.frame.header.modulation));
        d_tally.add_bits(job.counts, job.frame.header);
        if (job.wants_displays)
            message_port_pub(d_quality_port,
                             display_pdu({static_cast<float>(d_tally.snr_db),
                                          pmt::to_float(d_tally.frame_error_rate())}));
        return true;
    }

    const link_format d_format;
    const int d_expected_bits; // of a symbol
    const bool d_refits;
    const int d_passes;
    const owned_fft d_fft{FFT_SIZE};
    const std::unique_ptr<link_receiver, void (*)(link_receiver*)> d_receiver;
    const pmt::pmt_t d_quality_port = pmt::intern("quality");
    link_codec d_codec;
    link_probes d_probes;
    link_health d_health{d_format.get(), d_fft.get()};
    uint64_t d_bursts_when_well = 0, d_payloads = 0;
    std::atomic<bool> d_is_well = false; // the last frame was good, and on all antennas
    std::atomic<bool> d_has_stopped = false;
    rate_limit d_warning_rate;

    mutable std::mutex d_mutex; // guards the tally
    link_tally d_tally;
};

} // namespace

std::shared_ptr<frame_receiver> frame_receiver::make(const scheme& scheme,
                                                     const frame_receiver_options& options)
{
    return gnuradio::make_block_sptr<frame_receiver_impl>(scheme, options);
}

} // namespace gr::mimodet
