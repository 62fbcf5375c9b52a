// SPDX-License-Identifier: GPL-3.0-or-later
#include "wifi_receiver.h"

#include "crc32.h"
#include "displays.h"
#include "lent_fft.h"
#include "rate_limit.h"
#include "sample_clock.h"
#include "streams.h"
#include "wifi_bank.h"
#include "wifi_tally.h"
#include <mutex>

namespace gr::mimodet
{
namespace
{

constexpr size_t shortest_mpdu = 14;         // an ACK
constexpr uint64_t fcs_residue = 0x2144df1c; // the CRC of any octets and their FCS

class wifi_receiver_impl : public wifi_receiver
{
public:
    explicit wifi_receiver_impl(const wifi_receiver_options& options)
        : gr::block("mimodet_wifi_receiver",
                    antenna_ports(in_range("n_rx", options.n_rx, 1, OFDM_MAX_ANTENNAS), 1),
                    gr::io_signature::make(0, 0, 0)),
          d_n_rx(options.n_rx), d_passes(in_range("passes", options.passes, 1, 64)),
          d_keep_bad(options.keep_bad),
          d_sample_rate(in_range("bandwidth, in Hz,", options.bandwidth, 1e3, 1e9)),
          d_clock(d_sample_rate), d_fft(WIFI_FFT), d_lent_fft(lend(d_fft)),
          d_receiver(allocated(psdu_receiver_create(d_n_rx, &d_lent_fft)),
                     psdu_receiver_destroy)
    {
        wifi_receiver_impl::set_algorithm_options(options);
        for (const auto& port : {d_pdus_port, d_constellation_port, d_channel_port})
            message_port_register_out(port);
    }

    void set_algorithm_options(const algorithm_options& options) override
    {
        const auto bank = std::make_shared<wifi_bank>(d_n_rx, options, d_passes);
        const std::lock_guard lock(d_mutex);
        d_chosen_bank = bank;
    }

    pmt::pmt_t stats() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_tally.as_dictionary();
    }

    // The last sample waits until the streams have ended. That gives one more call, to finish
    // in.
    void forecast(int /*outputs*/, gr_vector_int& required) override
    {
        d_has_ended = false;
        for (int port = 0; port < d_n_rx; port++)
            if (const input_state input = state_of_input(*this, port);
                input.done && input.available <= 1)
                d_has_ended = true;
        std::fill(required.begin(), required.end(), d_has_ended ? 1 : 2);
    }

    int general_work(int /*outputs*/, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& /*out*/) override
    {
        {
            const std::lock_guard lock(d_mutex);
            d_bank = d_chosen_bank;
        }
        const size_t count = min_items(available, d_n_rx) - (d_has_ended ? 0 : 1);
        d_clock.follow(*this, count);
        for (size_t done = 0; done < count;)
            done +=
                receive(streams_at<const gr_complex>(in, d_n_rx, done).data(), count - done);
        if (d_has_ended)
            finish();
        consume_each(static_cast<int>(count));
        return static_cast<int>(count);
    }

private:
    size_t receive(const gr_complex* const* in, size_t count)
    {
        count = wifi_push(d_receiver.get(), in, count);
        while (const wifi_frame* frame = wifi_next_frame(d_receiver.get(), d_bank->get()))
            deliver(*frame);
        const std::lock_guard lock(d_mutex);
        std::copy_n(wifi_verdicts(d_receiver.get()), WIFI_VERDICTS, d_tally.verdicts.begin());
        d_tally.overflows = d_clock.gaps();
        return count;
    }

    // Zeros complete a frame that was cut off, whose first MPDUs may be whole.
    void finish()
    {
        const std::array<gr_complex, WIFI_SYMBOL> zeros{};
        const std::array antennas = {zeros.data(), zeros.data(), zeros.data(), zeros.data()};
        while (wifi_is_within_frame(d_receiver.get()))
            receive(antennas.data(), zeros.size());
    }

    pmt::pmt_t details_of(const wifi_frame& frame, bool is_good) const
    {
        const wifi_mode& mode = frame.mode;
        const double rate =
            wifi_data_bits_per_symbol(&mode) * d_sample_rate / wifi_symbol_len(&mode);
        return dictionary(
            {{"format", name_of(mode.format)},
             {"mcs", pmt::from_long(mode.mcs)},
             {"streams", pmt::from_long(mode.streams)},
             {"rate_mbps", pmt::from_double(rate / 1e6)},
             {"stbc", pmt::from_bool(mode.stbc)},
             {"ldpc", pmt::from_bool(mode.ldpc)},
             {"extension_streams", pmt::from_long(std::min(mode.extension_ltfs, 3))},
             {"short_gi", pmt::from_bool(mode.short_gi)},
             {"aggregated", pmt::from_bool(mode.aggregated)},
             {"fcs_good", pmt::from_bool(is_good)},
             {"position", pmt::from_long(frame.position)},
             {"time", pmt::from_double(d_clock.time_of(frame.position))},
             {"duration", pmt::from_double((WIFI_STF + wifi_samples(&mode)) / d_sample_rate)},
             {"snr_db", pmt::from_double(frame.snr_db)},
             {"cfo_hz", pmt::from_double(frame.frequency_offset * d_sample_rate)},
             {"clock_ppm", pmt::from_double(frame.clock_ppm)}});
    }

    void deliver(const wifi_frame& frame)
    {
        const auto publish = [&](const wifi_octets& octets, bool is_good) {
            if (is_good || d_keep_bad)
                message_port_pub(d_pdus_port,
                                 pmt::cons(details_of(frame, is_good),
                                           pmt::init_u8vector(octets.length, octets.bytes)));
        };
        uint64_t found = 0, good = 0;
        for (wifi_octets rest = frame.psdu, mpdu{}; wifi_next_mpdu(
                 &rest, frame.mode.aggregated, frame.mode.format == WIFI_VHT, &mpdu);) {
            const bool is_good = mpdu.length >= shortest_mpdu &&
                                 d_crc.compute(mpdu.bytes, mpdu.length) == fcs_residue;
            found++;
            good += is_good;
            publish(mpdu, is_good);
        }
        if (!found && frame.psdu.length)
            publish(frame.psdu, false);
        if (d_display_rate.allows())
            publish_displays(frame.mode);
        const std::lock_guard lock(d_mutex);
        d_tally.add_frame(frame.mode, good);
    }

    void publish_displays(const wifi_mode& mode)
    {
        std::vector<gr_complex> points(WIFI_DISPLAY_POINTS);
        std::vector<float> channel(static_cast<size_t>(wifi_carriers(&mode) - WIFI_PILOTS) *
                                   d_n_rx * wifi_space_time_streams(&mode));
        points.resize(
            wifi_display(d_receiver.get(), d_bank->get(), points.data(), channel.data()));
        if (!points.empty())
            message_port_pub(d_constellation_port, display_pdu(points));
        message_port_pub(d_channel_port, display_pdu(channel));
    }

    const int d_n_rx, d_passes;
    const bool d_keep_bad;
    const double d_sample_rate;
    sample_clock d_clock;
    gr::fft::fft_complex_fwd d_fft;
    const lent_fft d_lent_fft;
    const std::unique_ptr<psdu_receiver, void (*)(psdu_receiver*)> d_receiver;
    const pmt::pmt_t d_pdus_port = pmt::intern("pdus"),
                     d_constellation_port = pmt::intern("constellation"),
                     d_channel_port = pmt::intern("channel");
    gr::digital::crc d_crc = make_crc32();
    std::shared_ptr<wifi_bank> d_bank;
    bool d_has_ended = false;
    rate_limit d_display_rate{display_period};

    mutable std::mutex d_mutex; // guards what follows from other threads
    std::shared_ptr<wifi_bank> d_chosen_bank;
    wifi_tally d_tally;
};

} // namespace

std::shared_ptr<wifi_receiver> wifi_receiver::make(const wifi_receiver_options& options)
{
    return gnuradio::make_block_sptr<wifi_receiver_impl>(options);
}

} // namespace gr::mimodet
