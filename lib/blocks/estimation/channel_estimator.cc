// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/deframer.h"
#include "estimation/estimator.h"
#include "estimation/frequency_follower.h"
#include "estimator_tags.h"
#include "support/rate_limit.h"

namespace gr::mimodet
{
namespace
{

class channel_estimator_impl : public channel_estimator
{
public:
    channel_estimator_impl(const scheme& scheme, const pilot_options& options)
        : gr::block("mimodet_channel_estimator", antenna_ports(scheme.n_rx(), options.vlen),
                    receive_ports(scheme, options.vlen, channel_port::required)),
          d_cycle(scheme, options), d_tags(d_cycle, options.length_tag, d_logger),
          d_deframer(allocated(deframer_create(d_cycle.known.get(), d_cycle.data)),
                     deframer_destroy),
          d_estimator(allocated(estimator_create(d_cycle.known.get())), estimator_destroy),
          d_follower(allocated(follower_create(d_cycle.known.get(), d_cycle.data)),
                     follower_destroy),
          d_n_rx(scheme.n_rx()), d_symbol_energy(scheme.symbol_energy()),
          d_channel_size(channel_values(scheme, options.vlen)),
          d_part_item(d_n_rx * d_cycle.vlen)
    {
        set_tag_propagation_policy(TPP_DONT);
    }

    bool start() override
    {
        if (streams_are_new(*this)) {
            deframer_restart(d_deframer.get());
            estimator_restart(d_estimator.get());
            follower_restart(d_follower.get());
            d_tags.restart();
            d_part_read = d_part_written = 0;
        }
        return true;
    }

    void forecast(int /*outputs*/, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(), 1 + static_cast<int>(items_held_back()));
    }

    int general_work(int outputs, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        const size_t vlen = d_cycle.vlen;
        const size_t inputs = (min_items(available, d_n_rx) - items_held_back()) * vlen;
        const size_t room = outputs * vlen;
        size_t read = d_part_read;
        size_t written = d_part_written;
        int channels = 0;
        pilot_verdict verdict{};
        if (nitems_written(d_n_rx) == 0 && nitems_read(0) == 0)
            add_item_tag(d_n_rx, 0, d_keys.hold, length_value(d_cycle.data));
        for (int rx = 0; rx < d_n_rx; rx++)
            std::copy_n(&d_part_item[rx * vlen], written, static_cast<gr_complex*>(out[rx]));
        // A shift ends the call, so that all its tags move alike.
        while (read < inputs && written < room && channels < outputs && !verdict.shift) {
            const deframer_step step = deframer_run(
                d_deframer.get(), streams_at<const gr_complex>(in, d_n_rx, read).data(),
                inputs - read, streams_at<gr_complex>(out, d_n_rx, written).data(),
                room - written);
            follow_data(d_follower.get(), streams_at<gr_complex>(out, d_n_rx, written).data(),
                        step.written);
            read += step.read;
            written += step.written;
            if (step.pilots) {
                estimate(follow_pilots(d_follower.get(), step.pilots),
                         static_cast<gr_complex*>(out[d_n_rx]) + channels++ * d_channel_size,
                         nitems_written(0) + written / vlen);
                verdict = step.verdict;
                warn_of(verdict);
            }
        }
        for (const gr::tag_t& tag :
             d_tags.tags_for(*this, d_n_rx, (read + vlen - 1) / vlen + d_tags.lag()))
            for (int rx = 0; rx < d_n_rx; rx++)
                add_item_tag(rx, tag);
        if (verdict.shift) {
            d_tags.follow(verdict);
            estimator_restart(d_estimator.get());
            follower_restart(d_follower.get());
        }
        d_part_read = read % vlen;
        d_part_written = written % vlen;
        for (int rx = 0; rx < d_n_rx; rx++)
            std::copy_n(static_cast<gr_complex*>(out[rx]) + written - d_part_written,
                        d_part_written, &d_part_item[rx * vlen]);
        consume_each(static_cast<int>(read / vlen));
        for (int port = 0; port <= d_n_rx; port++)
            produce(port, port < d_n_rx ? static_cast<int>(written / vlen) : channels);
        return WORK_CALLED_PRODUCE;
    }

private:
    size_t items_held_back() const
    {
        return d_tags.lag() && !an_input_is_done(*this) ? d_tags.lag() : 0;
    }

    void estimate(const gr_complex* pilots, gr_complex* channel, uint64_t first_item)
    {
        const estimator_report* report = estimator_run(d_estimator.get(), pilots, channel);
        if (!report)
            return;
        add_item_tag(0, first_item, d_keys.noise_var,
                     pmt::init_f64vector(d_n_rx, report->noise.noise));
        add_item_tag(0, first_item, d_keys.tx_evm,
                     pmt::from_double(noise_model_evm(&report->noise, d_symbol_energy)));
        add_item_tag(0, first_item, d_keys.csi_error, pmt::from_double(report->csi_error));
        add_item_tag(0, first_item, d_keys.channel_gain,
                     pmt::from_double(report->channel_gain));
    }

    void warn_of(const pilot_verdict& verdict)
    {
        if (verdict.shift && d_shift_warnings.allows())
            d_logger->warn("the pilots {:s} {:d} samples {:s}; following them. The last few "
                           "cycles of output were wrong",
                           verdict.is_a_slip ? "slipped to come" : "come",
                           std::abs(verdict.shift), verdict.shift > 0 ? "late" : "early");
        if (verdict.has_no_pilots && d_absence_warnings.allows())
            d_logger->warn(
                "found no pilots, so the output is wrong. Check the SNR, that a pilot "
                "inserter has the same hold, vlen and repeats, and that the channel stays "
                "still meanwhile");
        if (verdict.antenna_without_pilots >= 0 && d_absence_warnings.allows())
            d_logger->warn(
                "found no pilots on antenna {:d}; it is too weak, or out of step with "
                "the others",
                verdict.antenna_without_pilots);
    }

    const pilot_cycle d_cycle;
    const tag_keys d_keys;
    estimator_tags d_tags;
    const std::unique_ptr<deframer, void (*)(deframer*)> d_deframer;
    const std::unique_ptr<estimator, void (*)(estimator*)> d_estimator;
    const std::unique_ptr<frequency_follower, void (*)(frequency_follower*)> d_follower;
    const int d_n_rx;
    const double d_symbol_energy;
    const size_t d_channel_size;
    // The samples that are done after a shift by a part of an item: those of the next input
    // item, and those of the next output item.
    size_t d_part_read = 0, d_part_written = 0;
    std::vector<gr_complex> d_part_item;
    rate_limit d_shift_warnings, d_absence_warnings;
};

} // namespace

channel_estimator::sptr channel_estimator::make(const scheme& scheme,
                                                const pilot_options& options)
{
    return gnuradio::make_block_sptr<channel_estimator_impl>(scheme, options);
}

} // namespace gr::mimodet
