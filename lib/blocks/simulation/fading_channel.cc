// SPDX-License-Identifier: GPL-3.0-or-later
#include "fading_profile.h"
#include "simulation/fading.h"
#include "support/streams.h"
#include "support/tags.h"
#include <atomic>
#include <gnuradio/mimodet/fading_channel.h>

namespace gr::mimodet
{
namespace
{

const fading_channel_options& checked_ranges(const fading_channel_options& options)
{
#define NUMBER CHECK_LISTED_NUMBER
#define OTHER(...)
#include "options.def"
    return options;
}

void check_matrices(const scheme& scheme, const fading_channel_options& options)
{
    const auto& values = options.matrices;
    if (values.size() % (static_cast<size_t>(scheme.n_rx()) * scheme.n_tx()))
        throw std::invalid_argument("matrices has " + std::to_string(values.size()) +
                                    " values, not a multiple of n_rx * n_tx");
    if (!std::all_of(values.begin(), values.end(),
                     [](gr_complex h) { return std::isfinite(std::abs(h)); }))
        throw std::invalid_argument("matrices holds NaN or infinity");
    if (std::all_of(values.begin(), values.end(), [](gr_complex h) { return h == 0.0F; }))
        throw std::invalid_argument("matrices holds only zeros");
    if (options.rician_k != 0 || options.tx_correlation != 0 || options.rx_correlation != 0 ||
        options.doppler != 0)
        throw std::invalid_argument(
            "rician_k, doppler and the correlations must be 0 when matrices are replayed");
}

size_t subcarriers_of_a_packet(const fading_channel_options& options, size_t matrices)
{
    const size_t given =
        in_range("packet_subcarriers", options.packet_subcarriers, 0, INT32_MAX);
    if (given && matrices % given)
        throw std::invalid_argument("matrices has " + std::to_string(matrices) +
                                    " of them, not a multiple of packet_subcarriers");
    return given ? given : matrices % options.vlen ? 1 : options.vlen;
}

// The result points into `options` and `profile`.
fading_config checked_config(const scheme& scheme, const fading_channel_options& options,
                             const delay_profile& profile)
{
    fading_config config{};
    config.n_tx = scheme.n_tx();
    config.n_rx = scheme.n_rx();
    config.subcarriers = options.vlen;
    config.items_per_interval =
        static_cast<size_t>(in_range("hold", options.hold, 1, max_hold)) * scheme.slots();
    config.channel_slots = options.channel_per_slot ? scheme.slots() : 1;
    config.symbol_energy = scheme.symbol_energy();
    config.slot_energy = scheme.slot_energy();
    config.rician_k = options.rician_k;
    config.tx_correlation = options.tx_correlation;
    config.rx_correlation = options.rx_correlation;
    config.csi_error = options.csi_error;
    config.tx_evm = options.tx_evm;
    config.doppler = options.doppler;
    if (config.doppler > 0)
        in_range(profile.count ? "taps * n_rx * n_tx, with doppler,"
                               : "vlen * n_rx * n_tx, with doppler,",
                 channel_values(scheme,
                                profile.count ? static_cast<int>(profile.count) : options.vlen),
                 1, 1 << 16);
    config.profile = profile.count ? &profile : nullptr;
    config.spacing = options.spacing;
    if (profile.direct_power > 0) {
        config.rician_k = profile.direct_power / scattered_power(&profile);
        config.direct_shift = DIRECT_DOPPLER_SHARE * config.doppler;
    }
    config.shuffle = options.shuffle;
    config.seed = options.seed;
    if (!options.matrices.empty()) {
        check_matrices(scheme, options);
        config.matrices = options.matrices.data();
        config.matrix_count = options.matrices.size() / scheme.n_rx() / scheme.n_tx();
        config.packet_subcarriers = subcarriers_of_a_packet(options, config.matrix_count);
    }
    return config;
}

class fading_channel_impl : public fading_channel
{
public:
    fading_channel_impl(const scheme& scheme, const fading_channel_options& options)
        : gr::block("mimodet_fading_channel", antenna_ports(scheme.n_tx(), options.vlen),
                    receive_ports(scheme, options.vlen,
                                  one_of("csi", options.csi, {"stream", "tag"}) == "stream"
                                      ? channel_port::optional
                                      : channel_port::none,
                                  options.channel_per_slot)),
          d_options(checked_ranges(options)), d_profile(checked_profile(options)),
          d_config(checked_config(scheme, d_options, d_profile)),
          d_fading(allocated(fading_create(&d_config)), fading_destroy),
          d_slots(scheme.slots()),
          d_channel_values(channel_values(scheme, options.vlen, options.channel_per_slot)),
          d_reports((1 + codewords_per_pass / d_channel_values) * d_channel_values)
    {
        fading_channel_impl::set_snr_db(options.snr_db);
        set_tag_propagation_policy(TPP_DONT);
        if (!options.shuffle && options.vlen > 1 && d_config.packet_subcarriers > 1 &&
            d_config.packet_subcarriers % options.vlen)
            d_logger->warn(
                "the packets have {:d} subcarriers and vlen is {:d}, so an item mixes "
                "several packets",
                d_config.packet_subcarriers, options.vlen);
    }

    void set_snr_db(double snr_db) override
    {
        d_noise_var =
            fading_noise_var(d_fading.get(), in_range("snr_db", snr_db, -100, INFINITY));
    }

    double noise_var() const override { return d_noise_var; }

    void forecast(int /*outputs*/, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(), 1);
    }

    int general_work(int outputs, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        const int n_rx = d_config.n_rx;
        const bool streamed = static_cast<int>(out.size()) > n_rx;
        if (nitems_read(0) == 0)
            start_stream(streamed);
        const size_t first_interval = fading_items_left(d_fading.get());
        size_t items = std::min(outputs, min_items(available, d_config.n_tx));
        if (!streamed)
            items = std::min(items, first_interval +
                                        d_reports.size() / d_channel_values * d_interval_items);
        // A change of noise waits for the next codeword.
        double noise_var = d_noise_var;
        if (const size_t slot = nitems_read(0) % d_slots;
            slot && noise_var != d_tagged_noise_var) {
            noise_var = d_tagged_noise_var;
            items = std::min(items, d_slots - slot);
        }
        const size_t intervals =
            fading_run(d_fading.get(), streams_at<const gr_complex>(in, d_config.n_tx).data(),
                       items, noise_var, streams_at<gr_complex>(out, n_rx).data(),
                       streamed ? static_cast<gr_complex*>(out[n_rx]) : d_reports.data());

        if (std::exchange(d_tagged_noise_var, noise_var) != noise_var)
            add_item_tag(0, nitems_written(0), d_keys.noise_var, pmt::from_double(noise_var));
        for (size_t i = 0; d_options.csi == "tag" && i < intervals; i++)
            add_item_tag(
                0, nitems_written(0) + first_interval + i * d_interval_items, d_keys.channel,
                pmt::init_c32vector(d_channel_values, &d_reports[i * d_channel_values]));
        for (const gr::tag_t& tag : next_tags(*this, d_config.n_tx, items))
            for (int rx = 0; rx < n_rx; rx++)
                add_item_tag(rx, tag);
        consume_each(static_cast<int>(items));
        for (int port = 0; port < static_cast<int>(out.size()); port++)
            produce(port, static_cast<int>(port < n_rx ? items : intervals));
        return WORK_CALLED_PRODUCE;
    }

private:
    // `hold` counts periods of data, so a coherence interval grows by the pilots among them. A
    // hold that already spans whole cycles of pilots and data stands.
    size_t interval_items_around(const pmt::pmt_t& cycle) const
    {
        const size_t held = d_config.items_per_interval;
        const auto count = [](const pmt::pmt_t& value) -> size_t {
            return pmt::is_integer(value) ? std::max(pmt::to_long(value), 0L) : 0;
        };
        const size_t pilots = pmt::is_pair(cycle) ? count(pmt::car(cycle)) : 0;
        const size_t data = pilots ? count(pmt::cdr(cycle)) : 0;
        if (!data || held % (pilots + data) == 0)
            return held;
        if (held % data == 0 && (pilots + data) % d_config.channel_slots == 0)
            return held / data * (pilots + data);
        d_logger->warn(
            "hold is {:d}, so the channel changes between pilots and their data; give "
            "it the pilot inserter's hold of {:d}, or a multiple",
            held / d_slots, data / d_slots);
        return held;
    }

    void start_stream(bool streamed)
    {
        d_interval_items = d_config.items_per_interval;
        for (const gr::tag_t& tag : next_tags(*this, d_config.n_tx, 1))
            if (tag.key == d_keys.pilots)
                d_interval_items = interval_items_around(tag.value);
        fading_restart(d_fading.get(), d_interval_items);
        d_tagged_noise_var = -1;
        if (streamed)
            add_item_tag(d_config.n_rx, 0, d_keys.hold, length_value(d_interval_items));
        if (d_options.tell_detector)
            tag_impairments();
    }

    void tag_impairments()
    {
        if (d_config.tx_evm > 0)
            add_item_tag(0, 0, d_keys.tx_evm, pmt::from_double(d_config.tx_evm));
        if (d_config.csi_error > 0) {
            add_item_tag(0, 0, d_keys.csi_error, pmt::from_double(d_config.csi_error));
            // The error follows the mean gain of all channels, and does not fade with each.
            add_item_tag(0, 0, d_keys.channel_gain,
                         pmt::from_double(fading_gain(d_fading.get())));
        }
    }

    const fading_channel_options d_options;
    const delay_profile d_profile;
    const fading_config d_config;
    const std::unique_ptr<fading, void (*)(fading*)> d_fading;
    const size_t d_slots, d_channel_values;
    size_t d_interval_items = 0;
    const tag_keys d_keys;
    std::vector<gr_complex> d_reports;
    std::atomic<double> d_noise_var{0};
    double d_tagged_noise_var = -1;
};

} // namespace

fading_channel::sptr fading_channel::make(const scheme& scheme,
                                          const fading_channel_options& options)
{
    return gnuradio::make_block_sptr<fading_channel_impl>(scheme, options);
}

} // namespace gr::mimodet
