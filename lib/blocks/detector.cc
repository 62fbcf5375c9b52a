// SPDX-License-Identifier: GPL-3.0-or-later
#include "adaptive_scheme.h"
#include "deferred_setters.h"
#include "detector_output.h"
#include "detector_state.h"
#include "packets.h"

namespace gr::mimodet
{
namespace
{

constexpr size_t max_bytes_a_call = 1 << 20;

bool channel_is_streamed(const detector_options& options)
{
    return one_of("csi", options.csi, {"stream", "tag", "message"}) == "stream";
}

class detector_impl : public detector
{
public:
    detector_impl(const scheme& scheme, const detector_options& options)
        : gr::block("mimodet_detector",
                    receive_ports(scheme, options.vlen,
                                  channel_is_streamed(options) ? channel_port::required
                                                               : channel_port::none,
                                  options.channel_per_slot),
                    detector_output::ports(scheme, options.output)),
          d_scheme(scheme), d_streamed(channel_is_streamed(options)), d_vlen(options.vlen),
          d_occupied(occupied_count(options.vlen, options.carriers)),
          d_hold(in_range("hold", options.hold, 1, max_hold)), d_slots(scheme.slots()),
          d_max_periods(1 + codewords_per_pass *
                                in_range("threads", options.threads, 1, MIMODET_MAX_THREADS) /
                                d_vlen),
          d_channel_values(channel_values(scheme, options.vlen, options.channel_per_slot)),
          d_state(scheme, options),
          d_output(scheme, options.output, d_max_periods * d_occupied),
          d_adaptive(scheme, d_output.stream()), d_layout{0,
                                                          {},
                                                          d_slots,
                                                          pmt::intern(options.length_tag),
                                                          pmt::intern(codeword_note)},
          d_stats(d_logger)
    {
        size_periods();
        set_tag_propagation_policy(TPP_DONT);
        // Short calls lose their time to thread switches and to half-empty lanes. A block
        // cannot size the buffers before it, but the scheduler makes them hold two periods at
        // this rate.
        const size_t channel_bytes = d_channel_values * sizeof(gr_complex) * d_slots;
        set_relative_rate(d_layout.data_items,
                          d_slots *
                              std::min(d_max_periods, 1 + max_bytes_a_call / channel_bytes));
        const size_t longest_period =
            d_occupied * scheme.symbols_per_codeword() *
            (d_output.stream().form == LABELS_AS_BITS ? max_tagged_bits : 1);
        for (int port = 0; port < output_signature()->max_streams(); port++)
            set_min_output_buffer(
                port, static_cast<long>(
                          4 * std::max(d_max_periods * d_layout.data_items, longest_period)));
        message_port_register_out(d_stats_port);
        listen("csi", d_keys.channel);
        for (const pmt::pmt_t& key :
             {d_keys.noise_var, d_keys.noise_cov, d_keys.tx_evm, d_keys.csi_error})
            listen(pmt::symbol_to_string(key), key);
    }

    void set_algorithm_options(const algorithm_options& options) override
    {
        const kernel_detector kernel = d_state.make_kernel(d_scheme, options);
        d_setters.defer(kernel_change,
                        [this, kernel, options] { d_state.set_options(options, kernel); });
    }

    void set_noise_var(double noise_var) override { set_noise_vars({noise_var}); }

    void set_noise_vars(const std::vector<double>& noise_vars) override
    {
        d_state.noise.check(noise_sources::noise_var, noise_vars);
        d_setters.defer(noise_change, [this, noise_vars] {
            d_state.noise.report(noise_sources::noise_var, noise_vars);
        });
    }

    void set_channel(const std::vector<gr_complex>& h) override
    {
        if (d_streamed)
            throw std::invalid_argument(
                "csi is \"stream\"; set_channel needs \"message\" or \"tag\"");
        const auto needed = static_cast<double>(d_channel_values);
        in_range("the number of values in h", h.size(), needed, needed);
        d_setters.defer(channel_change, [this, values = pmt::init_c32vector(h.size(), h)] {
            d_state.take(d_keys.channel, values);
        });
    }

    pmt::pmt_t stats() const override { return d_stats.as_dictionary(); }

    bool start() override
    {
        if (streams_are_new(*this))
            d_periods_served = 0;
        d_setters.apply();
        const std::string advice = advice_on_llrs(d_scheme, d_state.algorithm());
        if (d_output.is_soft() && !advice.empty() && !std::exchange(d_advised, true))
            d_logger->warn("{:s}", advice);
        return true;
    }

    bool stop() override
    {
        // The scheduler noted the buffer's size as a maximum, and would shrink it at a restart.
        for (int port = 0; port < output_signature()->max_streams(); port++)
            if (max_output_buffer(port) >= min_output_buffer(port))
                set_max_output_buffer(port, -1);
        return true;
    }

    void forecast(int /*outputs*/, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(), d_scheme.slots());
        if (d_streamed)
            required.back() = 1;
        // This is the last call before the block ends; by stop() the listeners may be gone.
        for (unsigned i = 0; i < required.size(); i++)
            if (const input_state input = state_of_input(*this, i);
                input.done && input.available < static_cast<size_t>(required[i]))
                publish_stats();
    }

    int general_work(int outputs, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        const int n_rx = d_scheme.n_rx();
        size_t periods = std::min<size_t>(
            {d_max_periods, d_adaptive.horizon(), min_items(available, n_rx) / d_slots});
        if (d_streamed)
            periods = std::min(periods, available[n_rx] * d_hold - d_periods_served);
        d_setters.apply();
        if (nitems_read(0) == 0)
            check_wiring();
        periods = std::min(periods, outputs / d_layout.data_items);
        std::vector<antenna_tag> tags = next_antenna_tags(*this, n_rx, periods * d_slots);
        periods = follow_constellation(tags, periods);
        periods = std::min(periods, outputs / d_layout.data_items);
        std::vector<gr::tag_t> others;
        for (const antenna_tag& tag : tags) {
            if (tag.key == d_keys.channel)
                d_state.channel.ignore_ofdm_tags();
            if (!d_state.keeps(tag.key))
                others.push_back(tag);
        }
        const auto unpacked = unpack_units(*this, d_layout, others, periods);
        periods = unpacked.units;
        size_t done = 0;
        for (const antenna_tag& tag : tags) {
            const size_t period = (tag.offset - nitems_read(0)) / d_slots;
            if (period >= periods)
                break;
            if (!d_state.takes(tag.key))
                continue;
            detect_up_to(period, done, in, out);
            apply_tag(tag);
        }
        detect_up_to(periods, done, in, out);
        for (const gr::tag_t& tag : unpacked.tags)
            for (size_t port = 0; port < out.size(); port++)
                add_item_tag(port, tag);
        for (int rx = 0; rx < n_rx; rx++)
            consume(rx, static_cast<int>(periods * d_slots));
        if (d_streamed) {
            consume(n_rx, static_cast<int>((d_periods_served + periods) / d_hold));
            d_periods_served = (d_periods_served + periods) % d_hold;
        }
        if (d_stats_rate.allows())
            publish_stats();
        return static_cast<int>(unpacked.items);
    }

private:
    enum change { kernel_change, noise_change, channel_change, change_count };

    void size_periods()
    {
        d_layout.data_items = d_occupied * d_output.stream().items_per_codeword();
        d_layout.item_bits = d_output.stream().item_bits();
        set_output_multiple(static_cast<int>(d_layout.data_items));
    }

    // Takes the constellation of the first period. Returns how many of `periods` have it.
    size_t follow_constellation(const std::vector<antenna_tag>& tags, size_t periods)
    {
        for (const antenna_tag& tag : tags) {
            if (!d_adaptive.is_change(tag))
                continue;
            if (const size_t period = (tag.offset - nitems_read(0)) / d_slots) {
                d_adaptive.note_call(period, true);
                return period;
            }
            apply_tag(tag);
        }
        d_adaptive.note_call(periods, false);
        return periods;
    }

    void change_constellation(const pmt::pmt_t& value)
    {
        d_adaptive.change(value);
        d_output.set_scheme(d_adaptive.get());
        size_periods();
    }

    void listen(const std::string& port, const pmt::pmt_t& key)
    {
        message_port_register_in(pmt::intern(port));
        set_msg_handler(pmt::intern(port), [this, key](const pmt::pmt_t& message) {
            d_setters.apply();
            if (d_streamed && key == d_keys.channel)
                d_stats.add_fault(detector_stats::rejected_update, 1,
                                  "ignored a channel message, since csi is \"stream\"");
            else
                apply(key, message, {});
        });
    }

    void check_wiring()
    {
        for (const gr::tag_t& tag : tags_on_input(*this, 0, 1))
            if (tag.key == d_keys.pilots)
                d_logger->warn("the input still has its pilots; put a channel estimator first");
        if (!d_streamed)
            return;
        for (const gr::tag_t& tag : tags_on_input(*this, d_scheme.n_rx(), 1))
            if (tag.key == d_keys.hold &&
                !pmt::equal(tag.value, length_value(d_hold * d_slots)))
                d_logger->warn("each channel serves {:s} items, but this block's hold of {:d} "
                               "makes it {:d}; give it the hold of the block before it",
                               pmt::write_string(tag.value), d_hold, d_hold * d_slots);
    }

    void apply(const pmt::pmt_t& key, const pmt::pmt_t& value, const antenna_set& antennas)
    {
        try {
            if (key == d_keys.constellation)
                change_constellation(value);
            else
                d_state.take(key, value, antennas);
        } catch (const std::invalid_argument& error) {
            d_stats.add_fault(detector_stats::rejected_update, 1,
                              std::string("ignored a tag or message: ") + error.what());
        }
        if (!d_warned_of_noise_cov && d_state.noise.contradicts_noise_cov()) {
            d_warned_of_noise_cov = true;
            d_logger->warn("the reported noise_var is more than 6 dB from the level of "
                           "noise_cov, which stands in its place");
        }
        if (key == d_keys.ofdm_offset && d_state.channel.has_offset_but_no_cp_len() &&
            !std::exchange(d_warned_of_offset, true))
            d_logger->warn("the estimator found an offset of whole subcarriers; give this "
                           "block the cp_len, or the phase is wrong");
    }

    void apply_tag(const antenna_tag& tag)
    {
        if (tag.offset % d_slots)
            d_stats.add_fault(detector_stats::late_update, 1,
                              "a " + pmt::symbol_to_string(tag.key) +
                                  " tag is not on the first item of its codeword");
        apply(tag.key, tag.value, tag.antennas);
    }

    void publish_stats()
    {
        if (d_stats.have_changed())
            message_port_pub(d_stats_port, stats());
    }

    void detect_up_to(size_t end, size_t& period, const gr_vector_const_void_star& in,
                      const gr_vector_void_star& out)
    {
        while (period < end) {
            size_t periods = end - period;
            const gr_complex* h = d_state.channel.values().data();
            if (d_streamed) {
                const size_t position = d_periods_served + period;
                h = static_cast<const gr_complex*>(in.back()) +
                    position / d_hold * d_channel_values;
                if (position % d_hold)
                    periods = std::min(periods, d_hold - position % d_hold);
            } else if (!d_state.channel.has_arrived()) {
                d_stats.add_fault(detector_stats::missing_channel, periods * d_occupied,
                                  "no channel has arrived yet, so the output is zeros");
            }
            auto antennas =
                streams_at<const gr_complex>(in, d_scheme.n_rx(), period * d_slots * d_vlen);
            d_state.channel.remove_offsets(antennas, periods * d_slots);
            detect(antennas.data(), h, periods * d_occupied, out, period * d_occupied);
            period += periods;
        }
    }

    void detect(const gr_complex* const* antennas, const gr_complex* h, size_t codewords,
                const gr_vector_void_star& out, size_t first)
    {
        mimodet_input input = MIMODET_INPUT_INIT;
        input.count = codewords;
        input.antennas = reinterpret_cast<const void* const*>(antennas);
        input.h = h;
        input.hold = d_streamed ? d_hold : 0;
        try {
            mimodet_detector* kernel = d_state.kernel_for(d_adaptive.get(), input);
            d_output.detect(kernel, input, out, first, d_stats);
        } catch (const std::invalid_argument& error) {
            d_output.write_zeros(out, first, codewords);
            d_stats.add_fault(detector_stats::failed_call, codewords,
                              std::string("the output is zeros: ") + error.what());
        }
    }

    const scheme d_scheme; // the first; tags change only its constellation
    const bool d_streamed;
    const size_t d_vlen, d_occupied, d_hold, d_slots, d_max_periods, d_channel_values;
    const tag_keys d_keys;
    const pmt::pmt_t d_stats_port = pmt::intern("stats");

    detector_state d_state;
    detector_output d_output;
    adaptive_scheme d_adaptive;
    unit_layout d_layout;
    detector_stats d_stats;
    deferred_setters<change_count> d_setters;
    size_t d_periods_served = 0; // by the channel item that is next on the input
    rate_limit d_stats_rate{std::chrono::milliseconds(250)};
    bool d_advised = false, d_warned_of_noise_cov = false, d_warned_of_offset = false;
};

} // namespace

detector::sptr detector::make(const scheme& scheme, const detector_options& options)
{
    return gnuradio::make_block_sptr<detector_impl>(scheme, options);
}

} // namespace gr::mimodet
