// SPDX-License-Identifier: GPL-3.0-or-later
#include "deferred_setters.h"
#include "detector_buffers.h"
#include "detector_periods.h"
#include "detector_tags.h"
#include "detector_wiring.h"

namespace gr::mimodet
{
namespace
{

bool channel_is_streamed(const detector_options& options)
{
    return one_of("csi", options.csi, {"stream", "tag", "message"}) == "stream";
}

class detector_impl : public detector
{
public:
    detector_impl(const scheme& scheme, const detector_options& options,
                  const std::shared_ptr<recorded_calls>& record)
        : gr::block("mimodet_detector",
                    receive_ports(scheme, options.vlen,
                                  channel_is_streamed(options) ? channel_port::required
                                                               : channel_port::none,
                                  options.channel_per_slot),
                    detector_output::ports(scheme, options.output)),
          d_scheme(scheme),
          d_hold(in_range("hold", options.hold, 1, max_hold) * channel_is_streamed(options)),
          d_max_periods(max_periods_of_a_call(scheme, options, record != nullptr)),
          d_state(scheme, options, record), d_channel_values(d_state.channel.values().size()),
          d_output(scheme, options.output,
                   d_max_periods * occupied_count(options.vlen, options.carriers)),
          d_adaptive(scheme, d_output.stream(), occupied_count(options.vlen, options.carriers),
                     options.length_tag),
          d_stats(*this, d_logger), d_tags(*this, d_adaptive, d_state, d_stats, d_logger),
          d_periods(scheme, options, d_hold, d_state, d_output, d_stats),
          d_wiring(*this, scheme, d_hold, d_logger)
    {
        set_tag_propagation_policy(TPP_DONT);
        d_output.count_cost(options);
        size_detector_buffers(*this, d_adaptive, options, d_max_periods);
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

    void restore_option(const std::string& name) override
    {
        const size_t which = noise_sources::option_number(name);
        d_setters.defer(first_restoration + which,
                        [this, which] { d_state.noise.restore(which); });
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
        if (d_hold)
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
        if (streams_are_new(*this)) {
            d_periods.restart();
            d_tags.restart();
            d_state.restart_record();
        }
        d_is_deadlocked = false;
        d_setters.apply();
        const std::string advice = advice_on_llrs(d_scheme, d_state.algorithm());
        if (d_output.is_soft() && !advice.empty() && !std::exchange(d_advised, true))
            d_logger->warn("{:s}", advice);
        return true;
    }

    bool stop() override
    {
        keep_buffer_sizes(*this);
        return true;
    }

    void forecast(int /*outputs*/, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(), d_scheme.slots());
        if (d_hold)
            required.back() = 1;
        d_stats.publish_if_ending(required);
        // What follows is for a block that is stuck, so it can wait for the next try.
        if (std::exchange(d_has_progressed, false))
            return;
        d_is_deadlocked = d_wiring.finds_deadlock(required);
        required[0] = d_tags.items_required();
        // Only a work call can end the block.
        if (d_is_deadlocked)
            std::fill(required.begin(), required.end(), 0);
    }

    int general_work(int outputs, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        if (d_is_deadlocked)
            return WORK_DONE;
        d_setters.apply();
        const size_t waiting = d_periods.count(available);
        const auto call = d_tags.next_call(std::min(d_max_periods, waiting), outputs);
        if (call.output.units && nitems_read(0) == 0)
            d_wiring.check_first_items();
        if (d_output.current_scheme().get() != d_adaptive.get().get()) {
            d_output.set_scheme(d_adaptive.get());
            set_output_multiple(static_cast<int>(d_adaptive.layout().data_items));
        }
        d_periods.begin_call();
        for (const antenna_tag& tag : call.updates) {
            d_periods.detect_up_to(d_tags.period_of(tag), in, out);
            d_tags.apply(tag);
        }
        d_periods.detect_up_to(call.output.units, in, out);
        for (const gr::tag_t& tag : call.output.tags)
            for (size_t port = 0; port < out.size(); port++)
                add_item_tag(port, tag);
        d_periods.consume(*this);
        d_stats.publish_now_and_then();
        d_has_progressed = call.output.units > 0;
        return static_cast<int>(call.output.items);
    }

private:
    // The changes, in the order that they take effect.
    enum change { kernel_change, noise_change, channel_change, first_restoration };

    void listen(const std::string& port, const pmt::pmt_t& key)
    {
        message_port_register_in(pmt::intern(port));
        set_msg_handler(pmt::intern(port), [this, key](const pmt::pmt_t& message) {
            d_setters.apply();
            if (d_hold && key == d_keys.channel)
                d_stats.add_fault(detector_stats::rejected_update, 1,
                                  "ignored a channel message, since csi is \"stream\"");
            else
                d_tags.apply(key, message);
        });
    }

    const scheme d_scheme; // the first; tags change only its constellation
    const size_t d_hold;   // 0 if the channel does not come as a stream
    const size_t d_max_periods;
    const tag_keys d_keys;
    detector_state d_state;
    const size_t d_channel_values;
    detector_output d_output;
    adaptive_scheme d_adaptive;
    detector_stats d_stats;
    detector_tags d_tags;
    detector_periods d_periods;
    detector_wiring d_wiring;
    deferred_setters<first_restoration + noise_sources::option_count> d_setters;
    bool d_advised = false, d_has_progressed = false, d_is_deadlocked = false;
};

} // namespace

detector::sptr detector::make(const scheme& scheme, const detector_options& options)
{
    return make_recording_detector(scheme, options, nullptr);
}

detector::sptr make_recording_detector(const scheme& scheme, const detector_options& options,
                                       const std::shared_ptr<recorded_calls>& record)
{
    return gnuradio::make_block_sptr<detector_impl>(scheme, options, record);
}

} // namespace gr::mimodet
