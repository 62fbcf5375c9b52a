// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/decisions.h"
#include "displays.h"
#include "kernel_detector.h"
#include "lent_fft.h"
#include "link_blocks.h"
#include "link_probes.h"
#include "link_tally.h"
#include "rate_limit.h"
#include "streams.h"
#include <atomic>
#include <mutex>

namespace gr::mimodet
{
namespace
{

struct detector_bank {
    std::array<kernel_detector, MODULATIONS> owned;
    std::array<mimodet_detector*, MODULATIONS> by_modulation;
    double llr_clip;
};

// Below this misfit, a bad frame is not worth detecting again with a moving channel.
constexpr double min_misfit_of_motion = 1.3;

class frame_receiver_impl : public frame_receiver
{
public:
    frame_receiver_impl(const scheme& scheme, const frame_receiver_options& options)
        : gr::block("mimodet_frame_receiver", antenna_ports(scheme.n_rx(), 1),
                    gr::io_signature::make(0, 0, 0)),
          d_format(make_link_format(scheme, options.space_time_code)), d_fft(FFT_SIZE),
          d_lent_fft(lend(d_fft)),
          d_receiver(allocated(receiver_create(d_format.get(), &d_lent_fft)), receiver_destroy),
          d_probes(d_format.get(), d_lent_fft, d_codec)
    {
        d_tally.delays = d_probes.delays();
        frame_receiver_impl::set_algorithm_options(options);
        if (in_range("the length of known_payload", options.known_payload.size(), 0,
                     MAX_PAYLOAD_BYTES))
            d_known_bits = {d_codec.encode_payload(options.known_payload, false),
                            d_codec.encode_payload(options.known_payload, true)};
        for (const auto& port :
             {d_pdus_port, d_constellation_port, d_channel_port, d_quality_port})
            message_port_register_out(port);
    }

    void set_algorithm_options(const algorithm_options& options) override
    {
        const auto bank = std::make_shared<detector_bank>();
        for (int modulation = 0; modulation < MODULATIONS; modulation++) {
            const mimodet_scheme* scheme = d_format->schemes[modulation];
            bank->owned[modulation] = make_kernel_detector(
                scheme, with_auto_resolved(options, scheme), {DATA_CARRIERS}, false);
            bank->by_modulation[modulation] = bank->owned[modulation].get();
        }
        bank->llr_clip = options.llr_clip;
        const std::lock_guard lock(d_mutex);
        d_chosen_bank = bank;
    }

    bool start() override
    {
        d_has_ended = false;
        return true;
    }

    bool stop() override
    {
        d_has_ended = true;
        return true;
    }

    bool has_ended() const override { return d_has_ended; }

    pmt::pmt_t stats() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_tally.as_dictionary();
    }

    void forecast(int /*outputs*/, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(), 1);
    }

    int general_work(int /*outputs*/, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& /*out*/) override
    {
        {
            const std::lock_guard lock(d_mutex);
            d_bank = d_chosen_bank;
        }
        const int n_rx = d_format->ofdm.n_rx;
        const size_t count = min_items(available, n_rx);
        for (size_t done = 0; done < count;) {
            const auto antennas = streams_at<const gr_complex>(in, n_rx, done);
            const size_t taken = receiver_push(d_receiver.get(), antennas.data(), count - done);
            read_frames();
            diagnose(antennas.data(), taken);
            done += taken;
        }
        consume_each(static_cast<int>(count));
        return static_cast<int>(count);
    }

private:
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
                read_payload();
        }
    }

    void read_header()
    {
        frame_header header;
        if (!d_codec.decode_header(receiver_header_llrs(d_receiver.get()), header) ||
            receiver_accept_header(d_receiver.get(), &header))
            return;
        if (d_warning_rate.allows())
            d_logger->warn(
                "passed over a frame with another space-time code or format version");
        const std::lock_guard lock(d_mutex);
        d_tally.foreign++;
    }

    void read_payload()
    {
        const auto decode = [&](const received_frame& frame, byte_vector& payload) {
            return d_codec.decode_payload(frame.llrs, frame.header, d_bank->llr_clip, payload);
        };
        byte_vector payload, tracked_payload;
        const received_frame& held =
            *receiver_detect_payload(d_receiver.get(), d_bank->by_modulation.data());
        const bool good = decode(held, payload);
        if (good || !(held.misfit > min_misfit_of_motion))
            return deliver(held, payload, good);
        const received_frame& tracked =
            *receiver_track_payload(d_receiver.get(), d_bank->by_modulation.data());
        if (const bool mended = decode(tracked, tracked_payload);
            mended || tracked.misfit < held.misfit)
            return deliver(tracked, tracked_payload, mended);
        deliver(held, payload, false);
    }

    void deliver(const received_frame& frame, const byte_vector& payload, bool good)
    {
        const uint64_t bursts = receiver_bursts(d_receiver.get()).bursts;
        if (good && frame.antennas + 1 == 1U << d_format->ofdm.n_rx)
            d_bursts_when_well = bursts;
        else
            d_probes.note_trouble(bursts);
        if (!count(frame, payload, good))
            return;
        if (good)
            message_port_pub(
                d_pdus_port,
                pmt::cons(dictionary({{"sequence", pmt::from_long(frame.header.sequence)},
                                      {"position", pmt::from_long(frame.position)},
                                      {"snr_db", pmt::from_double(frame.snr_db)},
                                      {"cfo", pmt::from_double(frame.frequency_offset)},
                                      {"clock_ppm", pmt::from_double(frame.clock_ppm)},
                                      {"tx_evm", pmt::from_double(frame.tx_evm)}}),
                          pmt::init_u8vector(payload.size(), payload.data())));
        if (d_display_rate.allows())
            publish_displays();
    }

    // False for a duplicate.
    bool count(const received_frame& frame, const byte_vector& payload, bool good)
    {
        const std::lock_guard lock(d_mutex);
        if (!d_tally.add_frame(frame, good))
            return false;
        const byte_vector& expected = d_known_bits[frame.header.coded];
        if (expected.size() != frame_coded_bits(&frame.header))
            return true;
        byte_vector raw(expected.size());
        llrs_to_bits(frame.llrs, raw.size(), raw.data());
        d_tally.fec_frames += frame.header.coded;
        d_tally.raw_bits += raw.size();
        d_tally.raw_bit_errors += count_differences(raw.data(), expected.data(), raw.size());
        d_tally.bits += 8 * payload.size();
        d_tally.bit_errors += count_differences(packet_codec::bits_of(payload).data(),
                                                d_known_bits[0].data(), 8 * payload.size());
        return true;
    }

    void publish_displays()
    {
        std::vector<gr_complex> points(MAX_DISPLAY_POINTS);
        std::vector<float> channel(static_cast<size_t>(DATA_CARRIERS) * d_format->ofdm.n_rx *
                                   d_format->ofdm.n_tx);
        points.resize(receiver_display(d_receiver.get(), points.data(), channel.data()));
        const std::vector<float> quality = {static_cast<float>(d_tally.snr_db),
                                            pmt::to_float(d_tally.frame_error_rate())};
        if (!points.empty())
            message_port_pub(d_constellation_port, display_pdu(points));
        message_port_pub(d_channel_port, display_pdu(channel));
        message_port_pub(d_quality_port, display_pdu(quality));
    }

    const link_format d_format;
    gr::fft::fft_complex_fwd d_fft;
    const lent_fft d_lent_fft;
    const std::unique_ptr<link_receiver, void (*)(link_receiver*)> d_receiver;
    const pmt::pmt_t d_pdus_port = pmt::intern("pdus"),
                     d_constellation_port = pmt::intern("constellation"),
                     d_channel_port = pmt::intern("channel"),
                     d_quality_port = pmt::intern("quality");
    packet_codec d_codec;
    link_probes d_probes;
    std::array<byte_vector, 2> d_known_bits; // without and with the code
    std::shared_ptr<detector_bank> d_bank;
    uint64_t d_bursts_when_well = 0;
    std::atomic<bool> d_has_ended = false;
    rate_limit d_warning_rate, d_display_rate{display_period};

    mutable std::mutex d_mutex; // guards what follows from other threads
    std::shared_ptr<detector_bank> d_chosen_bank;
    link_tally d_tally;
};

} // namespace

std::shared_ptr<frame_receiver> frame_receiver::make(const scheme& scheme,
                                                     const frame_receiver_options& options)
{
    return gnuradio::make_block_sptr<frame_receiver_impl>(scheme, options);
}

} // namespace gr::mimodet
