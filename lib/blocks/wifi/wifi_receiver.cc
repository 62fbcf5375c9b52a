// SPDX-License-Identifier: GPL-3.0-or-later
#include "wifi_receiver.h"

#include "frames/frame_block.h"
#include "wifi/receiver.h"
#include "wifi_decoder.h"
#include "wifi_tally.h"

namespace gr::mimodet
{
namespace
{

class wifi_receiver_impl : public wifi_receiver, public frame_block<wifi_job, wifi_decoder>
{
public:
    explicit wifi_receiver_impl(const wifi_receiver_options& options)
        : gr::block("mimodet_wifi_receiver",
                    antenna_ports(in_range("n_rx", options.n_rx, 1, OFDM_MAX_ANTENNAS), 1),
                    gr::io_signature::make(0, 0, 0)),
          frame_block(in_range("bandwidth, in Hz,", options.bandwidth, 1e3, 1e9)),
          d_passes(in_range("passes", options.passes, 1, 64)), d_schemes(options.n_rx),
          d_finder(allocated(frame_finder_create(options.n_rx, d_fft.get())),
                   frame_finder_destroy)
    {
        wifi_receiver_impl::set_algorithm_options(options);
        make_decoders(options, &d_schemes);
    }

    void set_algorithm_options(const algorithm_options& given) override
    {
        const algorithm_options options = fit_for_passes(given, d_passes);
        d_schemes.check(options);
        choose(options);
    }

    pmt::pmt_t stats() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_tally.as_dictionary();
    }

private:
    size_t receive(const gr_complex* const* in, size_t count) override
    {
        count = wifi_push(d_finder.get(), in, count);
        sample_window samples;
        while (const wifi_header* header = wifi_next_frame(d_finder.get(), &samples)) {
            wifi_job& job = next_job(samples);
            job.header = *header;
            job.lost_seconds = d_clock.lost_before(header->offsets.start);
            d_workers.submit();
        }
        const std::lock_guard lock(d_mutex);
        std::copy_n(wifi_verdicts(d_finder.get()), WIFI_VERDICTS, d_tally.verdicts.begin());
        d_tally.overflows = d_clock.gaps();
        return count;
    }

    // Zeros complete a frame that was cut off, whose first MPDUs may be whole.
    void end_streams() override
    {
        const std::array<gr_complex, WIFI_SYMBOL> zeros{};
        const std::array antennas = {zeros.data(), zeros.data(), zeros.data(), zeros.data()};
        while (wifi_is_within_frame(d_finder.get()))
            receive(antennas.data(), zeros.size());
    }

    bool count_frame(wifi_job& job) override
    {
        const std::lock_guard lock(d_mutex);
        d_tally.add_frame(job.header.mode, job.good_mpdus);
        return true;
    }

    const int d_passes;
    const wifi_schemes d_schemes;
    const owned_fft d_fft{WIFI_FFT};
    const std::unique_ptr<frame_finder, void (*)(frame_finder*)> d_finder;

    mutable std::mutex d_mutex; // guards the tally
    wifi_tally d_tally;
};

} // namespace

std::shared_ptr<wifi_receiver> wifi_receiver::make(const wifi_receiver_options& options)
{
    return gnuradio::make_block_sptr<wifi_receiver_impl>(options);
}

} // namespace gr::mimodet
