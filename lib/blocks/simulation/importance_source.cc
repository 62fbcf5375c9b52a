// SPDX-License-Identifier: GPL-3.0-or-later
#include "importance/sampler.h"
#include "support/label_stream.h"
#include "support/streams.h"
#include "support/tags.h"
#include <gnuradio/mimodet/importance_source.h>

namespace gr::mimodet
{
namespace
{

// Rounding a sample to single precision adds noise 149 dB below it. That harms only a receiver
// that must tell several symbols apart in it.
double checked_snr_db(const scheme& scheme, double snr_db)
{
    if (scheme.symbols_per_codeword() * scheme.slots() == 1)
        return in_range("snr_db", snr_db, -100, 200);
    return in_range("snr_db, beyond which the samples' rounding would count as noise,", snr_db,
                    -100, 120);
}

sampler_config checked_link(const scheme& scheme, const importance_source_options& options,
                            const codec_sptr& codec)
{
    sampler_config config{};
    config.scheme = scheme.get();
    config.codec = codec.get();
    config.noise_var =
        scheme.slot_energy() / std::pow(10, checked_snr_db(scheme, options.snr_db) / 10);
    config.tx_correlation = in_range("tx_correlation", options.tx_correlation, 0, 0.999);
    config.rx_correlation = in_range("rx_correlation", options.rx_correlation, 0, 0.999);
    config.csi_error = in_range("csi_error", options.csi_error, 0, 100);
    config.tx_evm = in_range("tx_evm (a fraction)", options.tx_evm, 0, 1);
    config.seed = options.seed;
    return config;
}

label_stream data_stream(const scheme& scheme, const importance_source_options& options,
                         const codec_sptr& codec)
{
    if (codec)
        one_of("output, with a codec,", options.output, {"bits"});
    return {scheme, one_of("output", options.output, {"bits", "labels"}) == "bits"};
}

gr::io_signature::sptr source_ports(const scheme& scheme, const label_stream& data)
{
    std::vector<int> sizes(1 + scheme.n_rx(), sizeof(gr_complex));
    sizes[0] = data.item_size();
    sizes.push_back(static_cast<int>(channel_values(scheme, 1) * sizeof(gr_complex)));
    sizes.push_back(sizeof(double));
    const int count = static_cast<int>(sizes.size());
    return gr::io_signature::makev(count, count, sizes);
}

class importance_source_impl : public importance_source
{
public:
    importance_source_impl(const scheme& scheme, const importance_source_options& options,
                           const codec_sptr& codec)
        : gr::block("mimodet_importance_source", gr::io_signature::make(0, 0, 0),
                    source_ports(scheme, data_stream(scheme, options, codec))),
          d_scheme(scheme), d_codec(codec), d_options(options),
          d_config(checked_link(d_scheme, options, codec)),
          d_format(data_stream(scheme, options, codec)),
          d_sampler(allocated(sampler_create(&d_config)), sampler_destroy),
          d_batch(sampler_next(d_sampler.get())), d_length(d_batch->draws * d_batch->codewords),
          d_most_items(1 + std::max(scheme.slots(), d_format.items_per_codeword())),
          d_left(options.limit ? options.limit : UINT64_MAX)
    {
        set_output_multiple(d_most_items);
        // The scheduler offers the room of the fullest output, in items of any size.
        for (int port = 0; port < scheme.n_rx() + 3; port++)
            set_min_output_buffer(
                port, std::clamp((1 << 22) / output_signature()->sizeof_stream_item(port),
                                 4 * d_most_items, 1 << 15));
    }

    double noise_var() const override { return d_config.noise_var; }
    int hold() const override { return static_cast<int>(d_batch->codewords); }

    // All outputs advance together, codeword by codeword, so none waits for another's reader.
    int general_work(int outputs, gr_vector_int& /*available*/,
                     gr_vector_const_void_star& /*in*/, gr_vector_void_star& out) override
    {
        if (nitems_written(1) == 0)
            start_stream();
        if (!d_left)
            return WORK_DONE;
        std::vector<size_t> written(out.size());
        for (uint64_t room = std::min<uint64_t>(outputs / d_most_items, d_left); room;) {
            if (d_position == d_length)
                next_batch();
            const size_t codewords = std::min<uint64_t>(room, d_length - d_position);
            write_codewords(codewords, out, written);
            d_position += codewords;
            d_left -= codewords;
            room -= codewords;
        }
        for (size_t port = 0; port < out.size(); port++)
            produce(static_cast<int>(port), static_cast<int>(written[port]));
        return WORK_CALLED_PRODUCE;
    }

private:
    void next_batch()
    {
        sampler_next(d_sampler.get());
        d_position = 0;
    }

    size_t weights_of_a_draw() const { return d_codec ? d_batch->frames : 1; }

    void start_stream()
    {
        if (d_position)
            next_batch();
        const int n_rx = d_scheme.n_rx();
        add_item_tag(0, 0, d_keys.weighted, pmt::PMT_T);
        add_item_tag(1, 0, d_keys.noise_var, pmt::from_double(d_config.noise_var));
        add_item_tag(n_rx + 1, 0, d_keys.hold, length_value(hold() * d_scheme.slots()));
        add_item_tag(n_rx + 2, 0, d_keys.hold, length_value(weights_of_a_draw()));
        if (d_options.tell_detector && d_config.tx_evm > 0)
            add_item_tag(1, 0, d_keys.tx_evm, pmt::from_double(d_config.tx_evm));
        if (d_options.tell_detector && d_config.csi_error > 0) {
            add_item_tag(1, 0, d_keys.csi_error, pmt::from_double(d_config.csi_error));
            add_item_tag(1, 0, d_keys.channel_gain, pmt::from_double(1));
        }
    }

    // Of a stream with so many items a draw: the first that is due, and how many are.
    std::pair<size_t, size_t> due(size_t items_of_a_draw, size_t codewords) const
    {
        const auto begun_before = [&](size_t codeword) {
            return (codeword * items_of_a_draw + d_batch->codewords - 1) / d_batch->codewords;
        };
        const size_t first = begun_before(d_position);
        return {first, begun_before(d_position + codewords) - first};
    }

    size_t write_data(size_t codewords, uint8_t* out) const
    {
        if (d_codec) {
            const auto [first, count] =
                due(d_batch->frames * mimodet_codec_k(d_codec.get()), codewords);
            std::copy_n(d_batch->bits + first, count, out);
            return count;
        }
        write_labels(&d_format, d_batch->labels + d_position * d_format.symbols,
                     codewords * d_format.symbols, out);
        return codewords * d_format.items_per_codeword();
    }

    void write_codewords(size_t codewords, gr_vector_void_star& out,
                         std::vector<size_t>& written) const
    {
        const int n_rx = d_scheme.n_rx(), slots = d_scheme.slots();
        written[0] += write_data(codewords, static_cast<uint8_t*>(out[0]) +
                                                written[0] * d_format.item_size());
        split_antennas(d_batch->y + d_position * slots * n_rx, codewords, 1, slots, n_rx,
                       streams_at<gr_complex>(&out[1], n_rx, written[1]).data());
        std::fill_n(&written[1], n_rx, written[1] + codewords * slots);

        const size_t paths = static_cast<size_t>(n_rx) * d_scheme.n_tx();
        const auto [first_channel, channels] = due(1, codewords);
        std::copy_n(d_batch->h + first_channel * paths, channels * paths,
                    static_cast<gr_complex*>(out[n_rx + 1]) + written[n_rx + 1] * paths);
        written[n_rx + 1] += channels;

        const auto [first_weight, weights] = due(weights_of_a_draw(), codewords);
        for (size_t i = first_weight; i < first_weight + weights; i++)
            static_cast<double*>(out[n_rx + 2])[written[n_rx + 2]++] =
                d_batch->weights[i / weights_of_a_draw()];
    }

    const scheme d_scheme;
    const codec_sptr d_codec;
    const importance_source_options d_options;
    const sampler_config d_config;
    const label_stream d_format;
    const std::unique_ptr<sampler, void (*)(sampler*)> d_sampler;
    const weighted_draws* const d_batch;
    const size_t d_length;  // of a batch, in codewords
    const int d_most_items; // that one codeword adds to an output
    const tag_keys d_keys;
    size_t d_position = 0;
    uint64_t d_left;
};

} // namespace

importance_source::sptr importance_source::make(const scheme& scheme,
                                                const importance_source_options& options,
                                                const codec_sptr& codec)
{
    return gnuradio::make_block_sptr<importance_source_impl>(scheme, options, codec);
}

} // namespace gr::mimodet
