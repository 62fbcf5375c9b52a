// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel_receiver.h"
#include "support/rate_limit.h"
#include "support/streams.h"
#include "support/tags.h"
#include "waveform_health.h"

namespace gr::mimodet
{
namespace
{

bool takes_ffts(const waveform_receiver_options& options)
{
    return one_of("input", options.input, {"samples", "fft"}) == "fft";
}

class waveform_receiver_impl : public waveform_receiver
{
public:
    waveform_receiver_impl(const scheme& scheme, const waveform& waveform,
                           const waveform_receiver_options& options)
        : gr::block(
              "mimodet_waveform_receiver",
              antenna_ports(scheme.n_rx(), takes_ffts(options) ? waveform.subcarriers() : 1),
              receive_ports(scheme, 1, channel_port::required, options.channel_per_slot)),
          d_waveform(waveform), d_n_rx(scheme.n_rx()), d_n_tx(scheme.n_tx()),
          d_slots(scheme.slots()), d_per_slot(options.channel_per_slot),
          d_length_key(length_key(options.length_tag)),
          d_receiver(make_receiver(scheme, waveform, options.passes, takes_ffts(options))),
          d_grid(takes_ffts(options)
                     ? static_cast<size_t>(waveform.symbols()) * waveform.subcarriers() * d_n_rx
                     : 0),
          d_health(scheme, waveform)
    {
        set_tag_propagation_policy(TPP_DONT);
        set_output_multiple(d_slots);
        set_relative_rate(waveform.codewords(scheme) * d_slots,
                          d_grid.empty() ? waveform.samples() : waveform.symbols());
    }

    bool start() override
    {
        if (streams_are_new(*this)) {
            while (d_grid.empty() && next_of_ended_stream())
                continue;
            d_frame = nullptr;
            d_symbols = d_found = 0;
            d_has_ended = d_is_flushed = false;
        }
        return true;
    }

    void forecast(int /*outputs*/, gr_vector_int& required) override
    {
        const bool has_more =
            d_frame || (d_grid.empty() && !d_is_flushed && an_input_is_done(*this));
        std::fill(required.begin(), required.end(), has_more ? 0 : 1);
    }

    int general_work(int outputs, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        if (!d_frame) {
            const size_t count = min_items(available, d_n_rx);
            consume_each(static_cast<int>(d_grid.empty() ? take_samples(count, in)
                                                         : take_ffts(count, in)));
            if (!d_frame)
                return d_is_flushed ? WORK_DONE : 0;
            d_written = 0;
            d_found++;
            tag_frame();
        }
        const size_t count =
            std::min<size_t>(outputs / d_slots, d_frame->codewords - d_written);
        write_cells(count, out);
        write_channels(count, static_cast<gr_complex*>(out[d_n_rx]));
        if ((d_written += count) == d_frame->codewords)
            d_frame = nullptr;
        for (int port = 0; port <= d_n_rx; port++)
            produce(port, static_cast<int>(port < d_n_rx ? count * d_slots : count));
        return WORK_CALLED_PRODUCE;
    }

    pmt::pmt_t measurements() const override { return d_health.as_dictionary(); }

private:
    bool next_of_ended_stream()
    {
        mimodet_receive(d_receiver.get(), nullptr, 0, &d_frame);
        return d_frame != nullptr;
    }

    size_t take_samples(size_t count, const gr_vector_const_void_star& in)
    {
        d_health.listen(streams_at<const gr_complex>(in, d_n_rx).data(), count);
        d_has_ended |= !count && an_input_is_drained(*this);
        if (d_has_ended)
            d_is_flushed = !next_of_ended_stream();
        const size_t taken =
            d_has_ended
                ? 0
                : mimodet_receive(d_receiver.get(), streams_at<const float>(in, d_n_rx).data(),
                                  count, &d_frame);
        const bool is_overdue =
            d_is_flushed || nitems_read(0) > (1 << 24) + 4 * d_waveform.samples();
        if (!d_found && !d_frame && is_overdue && d_absence_warnings.allows())
            d_logger->warn("found no frame in {:d} samples. Check that both ends have the same "
                           "waveform and sample rate, that the frequency offset is within two "
                           "subcarriers, and the SNR",
                           nitems_read(0));
        return taken;
    }

    // Up to the end of a frame.
    size_t take_ffts(size_t count, const gr_vector_const_void_star& in)
    {
        const size_t width = d_waveform.subcarriers();
        count = std::min(count, d_waveform.symbols() - d_symbols);
        for (const gr::tag_t& tag : next_tags(*this, d_n_rx, count)) {
            if (!pmt::eq(tag.key, d_length_key))
                continue;
            if (tag.offset > nitems_read(0)) {
                count = tag.offset - nitems_read(0);
                break;
            }
            if (d_symbols && d_short_warnings.allows())
                d_logger->warn("dropped {:d} symbols before a tag that starts a frame; a frame "
                               "has {:d}",
                               d_symbols, d_waveform.symbols());
            d_symbols = 0;
        }
        for (int rx = 0; rx < d_n_rx; rx++)
            for (size_t i = 0; i < count * width; i++)
                d_grid[(d_symbols * width + i) * d_n_rx + rx] =
                    static_cast<const gr_complex*>(in[rx])[i];
        if ((d_symbols += count) == static_cast<size_t>(d_waveform.symbols())) {
            d_frame = mimodet_estimate_channel(d_receiver.get(),
                                               reinterpret_cast<float*>(d_grid.data()));
            d_first_symbol = nitems_read(0) + count - d_symbols;
            d_symbols = 0;
        }
        return count;
    }

    void tag_frame()
    {
        const uint64_t first = nitems_written(0);
        const auto* covariance = reinterpret_cast<const gr_complexd*>(d_frame->noise_cov);
        const auto position =
            d_grid.empty() ? d_frame->position : static_cast<int64_t>(d_first_symbol);
        d_health.add_frame(*d_frame, position);
        add_item_tag(0, first, d_keys.noise_cov,
                     pmt::init_c64vector(d_n_rx * d_n_rx, covariance));
        add_item_tag(0, first, d_keys.noise_var, pmt::from_double(d_frame->noise_var));
        add_item_tag(0, first, d_keys.tx_evm, pmt::from_double(d_frame->tx_evm));
        add_item_tag(0, first, d_keys.frame,
                     dictionary({{"position", pmt::from_long(position)},
                                 {"frequency_offset",
                                  pmt::init_f64vector(d_n_tx, d_frame->frequency_offsets)}}));
        for (int rx = 0; rx < d_n_rx && !pmt::is_null(d_length_key); rx++)
            add_item_tag(rx, first, d_length_key, length_value(d_frame->codewords * d_slots));
    }

    void write_cells(size_t codewords, const gr_vector_void_star& out) const
    {
        const size_t n_rx = d_n_rx, count = codewords * d_slots;
        const gr_complex* y = complex_of(d_frame->y) + d_written * d_slots * n_rx;
        for (size_t rx = 0; rx < n_rx; rx++) {
            auto* to = static_cast<gr_complex*>(out[rx]);
            for (size_t i = 0; i < count; i++)
                std::memcpy(to + i, y + i * n_rx + rx, sizeof *to);
        }
    }

    void write_channels(size_t codewords, gr_complex* out) const
    {
        const size_t paths = static_cast<size_t>(d_n_rx) * d_n_tx;
        const gr_complex* h = complex_of(d_frame->h) + d_written * d_slots * paths;
        if (d_per_slot || d_slots == 1) {
            std::copy_n(h, codewords * d_slots * paths, out);
            return;
        }
        std::fill_n(out, codewords * paths, 0);
        for (size_t cell = 0; cell < codewords * d_slots; cell++)
            for (size_t path = 0; path < paths; path++)
                out[cell / d_slots * paths + path] += *h++ / static_cast<float>(d_slots);
    }

    const waveform d_waveform;
    const int d_n_rx, d_n_tx, d_slots;
    const bool d_per_slot;
    const pmt::pmt_t d_length_key;
    const tag_keys d_keys;
    const kernel_receiver d_receiver;
    std::vector<gr_complex> d_grid; // empty unless the input is FFTs
    size_t d_symbols = 0;           // in it
    waveform_health d_health;
    uint64_t d_first_symbol = 0, d_found = 0;
    const mimodet_frame* d_frame = nullptr; // until all of it is written
    size_t d_written = 0;
    bool d_has_ended = false, d_is_flushed = false;
    rate_limit d_absence_warnings, d_short_warnings;
};

} // namespace

waveform_receiver::sptr waveform_receiver::make(const scheme& scheme, const waveform& waveform,
                                                const waveform_receiver_options& options)
{
    return gnuradio::make_block_sptr<waveform_receiver_impl>(scheme, waveform, options);
}

} // namespace gr::mimodet
