// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/air.h"
#include "link_blocks.h"
#include "link_format.h"
#include "support/rate_limit.h"
#include "support/streams.h"
#include <atomic>

namespace gr::mimodet
{
namespace
{

// The result points into `options`.
air_config checked_air_config(const scheme& scheme, const air_simulator_options& options)
{
    air_config config{};
    config.n_tx = checked_for_link(scheme).n_tx();
    config.n_rx = scheme.n_rx();
#define NUMBER CHECK_LISTED_NUMBER
#include "air_options.def"
    config.delay_spread = options.delay_spread;
    config.frequency_offset = options.cfo;
    config.clock_ppm = options.clock_ppm;
    config.phase_noise = options.phase_noise;
    config.dc_offset = options.dc_offset;
    config.iq_imbalance = options.iq_imbalance;
    config.tx_evm = options.tx_evm;
    config.gain_spread_db = options.gain_spread_db;
    const double rate = in_range("sample_rate", options.sample_rate, 1e3, 1e10);
    config.doppler = in_range("doppler", options.doppler, 0, rate / 500) / rate;
    config.gap = options.gap;
    config.seed = options.seed;
    if (!options.responses.empty()) {
        config.responses = options.responses.data();
        config.response_points = in_range("the subcarriers of responses",
                                          options.response_points, 1, MAX_RESPONSE_POINTS);
        config.response_count = in_range("the number of responses",
                                         options.responses.size() / config.response_points /
                                             config.n_rx / config.n_tx,
                                         1, 1e9);
    }
    return config;
}

class air_simulator_impl : public air_simulator
{
public:
    air_simulator_impl(const scheme& scheme, const air_simulator_options& options)
        : gr::block("mimodet_air_simulator", antenna_ports(scheme.n_tx(), 1),
                    antenna_ports(scheme.n_rx(), 1)),
          d_options(options), d_config(checked_air_config(scheme, d_options)),
          d_air(allocated(air_create(&d_config)), air_destroy)
    {
        air_simulator_impl::set_snr_db(options.snr_db);
        set_tag_propagation_policy(TPP_DONT);
    }

    void set_snr_db(double snr_db) override
    {
        d_snr_db = in_range("snr_db", snr_db, -100, INFINITY);
    }

    bool start() override
    {
        if (streams_are_new(*this))
            d_burst = d_collected = d_carried = d_delivered = 0;
        return true;
    }

    void forecast(int /*outputs*/, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(), d_delivered < d_carried ? 0 : 1);
    }

    int general_work(int outputs, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        if (d_delivered == d_carried)
            consume_each(static_cast<int>(collect(in, min_items(available, d_config.n_tx))));
        const size_t count = std::min<size_t>(outputs, d_carried - d_delivered);
        for (int rx = 0; rx < d_config.n_rx; rx++)
            std::copy_n(air_output(d_air.get(), rx) + d_delivered, count,
                        static_cast<gr_complex*>(out[rx]));
        d_delivered += count;
        return static_cast<int>(count);
    }

private:
    // Returns the samples used.
    size_t collect(const gr_vector_const_void_star& in, size_t available)
    {
        if (d_collected == d_burst) {
            if (const size_t stray = start_burst(available))
                return stray;
        }
        const size_t count = std::min(available, d_burst - d_collected);
        for (int tx = 0; tx < d_config.n_tx; tx++)
            std::copy_n(static_cast<const gr_complex*>(in[tx]), count,
                        air_input(d_air.get(), tx) + d_collected);
        d_collected += count;
        if (count && d_collected == d_burst) {
            d_carried = air_carry(d_air.get(), d_burst, d_snr_db);
            d_delivered = 0;
        }
        return count;
    }

    // Returns the samples before the next burst, which belong to none.
    size_t start_burst(size_t available)
    {
        std::vector<gr::tag_t> tags;
        get_tags_in_window(tags, 0, 0, available, pmt::intern("packet_len"));
        const auto first = std::find_if(tags.begin(), tags.end(), [](const gr::tag_t& tag) {
            return pmt::is_integer(tag.value) && pmt::to_long(tag.value) > 0 &&
                   pmt::to_long(tag.value) <= MAX_BURST_SAMPLES;
        });
        const size_t stray = first == tags.end() ? available : first->offset - nitems_read(0);
        if (stray && d_warning_rate.allows())
            d_logger->warn(
                "dropped samples outside any burst; each needs a packet_len tag of up to {:d}",
                int{MAX_BURST_SAMPLES});
        d_burst = stray || first == tags.end() ? 0 : pmt::to_long(first->value);
        d_collected = 0;
        return stray;
    }

    const air_simulator_options d_options;
    const air_config d_config;
    const std::unique_ptr<air, void (*)(air*)> d_air;
    std::atomic<double> d_snr_db{0};
    size_t d_burst = 0, d_collected = 0, d_carried = 0, d_delivered = 0;
    rate_limit d_warning_rate;
};

} // namespace

std::shared_ptr<air_simulator> air_simulator::make(const scheme& scheme,
                                                   const air_simulator_options& options)
{
    return gnuradio::make_block_sptr<air_simulator_impl>(scheme, options);
}

} // namespace gr::mimodet
