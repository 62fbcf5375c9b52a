// SPDX-License-Identifier: GPL-3.0-or-later
#include "support/streams.h"
#include "support/tags.h"
#include <gnuradio/mimodet/waveform.h>

namespace gr::mimodet
{
namespace
{

class waveform_modulator_impl : public waveform_modulator
{
public:
    waveform_modulator_impl(const scheme& scheme, const waveform& waveform,
                            const waveform_modulator_options& options)
        : gr::block("mimodet_waveform_modulator", antenna_ports(scheme.n_tx(), 1),
                    antenna_ports(scheme.n_tx(), 1)),
          d_scheme(scheme), d_waveform(waveform), d_n_tx(scheme.n_tx()),
          d_cells(waveform.codewords(scheme) * scheme.slots()),
          d_length(waveform.samples() + in_range("gap", options.gap, 0, 1 << 30)),
          d_length_key(length_key(options.length_tag)), d_x(d_cells * d_n_tx),
          d_samples(waveform.samples() * d_n_tx)
    {
        set_tag_propagation_policy(TPP_DONT);
        set_relative_rate(d_length, d_cells);
    }

    bool start() override
    {
        if (streams_are_new(*this))
            d_taken = d_written = 0;
        return true;
    }

    void forecast(int /*outputs*/, gr_vector_int& required) override
    {
        const bool has_output = d_taken == d_cells || (d_taken && an_input_is_done(*this));
        std::fill(required.begin(), required.end(), has_output ? 0 : 1);
    }

    int general_work(int outputs, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        if (d_taken < d_cells)
            take(min_items(available, d_n_tx), in);
        size_t done = 0;
        while (d_taken == d_cells && done < static_cast<size_t>(outputs))
            done += write(done, outputs - done, out);
        return static_cast<int>(done);
    }

private:
    void take(size_t available, const gr_vector_const_void_star& in)
    {
        const size_t count = std::min(available, d_cells - d_taken);
        for (int tx = 0; tx < d_n_tx; tx++)
            for (size_t i = 0; i < count; i++)
                d_x[(d_taken + i) * d_n_tx + tx] = static_cast<const gr_complex*>(in[tx])[i];
        d_taken += count;
        if (!available && d_taken && an_input_is_drained(*this)) {
            std::fill(d_x.data() + d_taken * d_n_tx, d_x.data() + d_cells * d_n_tx, 0);
            d_taken = d_cells;
        }
        consume_each(static_cast<int>(count));
        if (d_taken == d_cells)
            check_kernel(mimodet_modulate(d_waveform.get(), d_scheme.get(),
                                          reinterpret_cast<float*>(d_x.data()), 1,
                                          reinterpret_cast<float*>(d_samples.data())) == 0);
    }

    // Up to the end of a frame, or of its gap.
    size_t write(size_t first, size_t room, const gr_vector_void_star& out)
    {
        const size_t samples = d_waveform.samples();
        const size_t count =
            std::min(room, (d_written < samples ? samples : d_length) - d_written);
        for (int tx = 0; tx < d_n_tx; tx++) {
            gr_complex* to = static_cast<gr_complex*>(out[tx]) + first;
            if (!d_written && !pmt::is_null(d_length_key))
                add_item_tag(tx, nitems_written(tx) + first, d_length_key,
                             length_value(d_length));
            if (d_written < samples)
                std::copy_n(&d_samples[tx * samples + d_written], count, to);
            else
                std::fill_n(to, count, 0);
        }
        if ((d_written += count) == d_length)
            d_taken = d_written = 0;
        return count;
    }

    const scheme d_scheme;
    const waveform d_waveform;
    const int d_n_tx;
    const size_t d_cells, d_length;
    const pmt::pmt_t d_length_key;
    std::vector<gr_complex> d_x, d_samples;
    size_t d_taken = 0, d_written = 0; // of a frame, which is ready once all is taken
};

} // namespace

waveform_modulator::sptr waveform_modulator::make(const scheme& scheme,
                                                  const waveform& waveform,
                                                  const waveform_modulator_options& options)
{
    return gnuradio::make_block_sptr<waveform_modulator_impl>(scheme, waveform, options);
}

} // namespace gr::mimodet
