// SPDX-License-Identifier: GPL-3.0-or-later
#include "pilot_cycle.h"

namespace gr::mimodet
{
namespace
{

class pilot_inserter_impl : public pilot_inserter
{
public:
    pilot_inserter_impl(const scheme& scheme, const pilot_options& options)
        : gr::block("mimodet_pilot_inserter", antenna_ports(scheme.n_tx(), options.vlen),
                    antenna_ports(scheme.n_tx(), options.vlen)),
          d_cycle(scheme, options), d_length_key(pmt::intern(options.length_tag)),
          d_n_tx(scheme.n_tx())
    {
        set_tag_propagation_policy(TPP_DONT);
    }

    bool start() override
    {
        if (streams_are_new(*this))
            d_position = 0;
        return true;
    }

    // Pilots too wait for input, so a finite stream does not end on them.
    void forecast(int /*outputs*/, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(), 1);
    }

    int general_work(int outputs, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        const size_t inputs = min_items(available, d_n_tx);
        const size_t vlen = d_cycle.vlen;
        size_t read = 0;
        size_t written = 0;
        while (read < inputs && written < static_cast<size_t>(outputs)) {
            const bool pilots = d_position < d_cycle.pilots;
            const size_t left = d_cycle.pilots + (pilots ? 0 : d_cycle.data) - d_position;
            const size_t items =
                std::min({left, outputs - written, pilots ? SIZE_MAX : inputs - read});
            for (int tx = 0; tx < d_n_tx; tx++)
                std::copy_n(pilots ? d_cycle.known->pilots +
                                         (tx * d_cycle.pilots + d_position) * vlen
                                   : static_cast<const gr_complex*>(in[tx]) + read * vlen,
                            items * vlen, static_cast<gr_complex*>(out[tx]) + written * vlen);
            read += pilots ? 0 : items;
            written += items;
            d_position = (d_position + items) % (d_cycle.pilots + d_cycle.data);
        }
        // A packet starts with the pilots before it, so its tags go out with the first of them.
        forward_tags(read + (d_position > 0 && d_position <= d_cycle.pilots));
        consume_each(static_cast<int>(read));
        return static_cast<int>(written);
    }

private:
    void forward_tags(size_t items)
    {
        if (nitems_written(0) == 0) {
            d_tagged_items = 0;
            add_item_tag(0, 0, d_keys.pilots, d_cycle.description());
        }
        const std::vector<gr::tag_t> tags = next_tags(*this, d_n_tx, items);
        for (gr::tag_t tag : tags) {
            if (tag.offset < d_tagged_items)
                continue;
            const uint64_t start = packet_length_at(tags, tag, d_length_key)
                                       ? d_cycle.with_pilots(tag.offset)
                                       : d_cycle.with_pilots(tag.offset + 1) - 1;
            if (const uint64_t length = packet_length(tag, d_length_key))
                tag.value = length_value(d_cycle.with_pilots(tag.offset + length) - start);
            tag.offset = start;
            for (int tx = 0; tx < d_n_tx; tx++)
                add_item_tag(tx, tag);
        }
        d_tagged_items = nitems_read(0) + items;
    }

    const pilot_cycle d_cycle;
    const pmt::pmt_t d_length_key;
    const tag_keys d_keys;
    const int d_n_tx;
    size_t d_position = 0; // in the cycle
    uint64_t d_tagged_items = 0;
};

} // namespace

pilot_inserter::sptr pilot_inserter::make(const scheme& scheme, const pilot_options& options)
{
    return gnuradio::make_block_sptr<pilot_inserter_impl>(scheme, options);
}

} // namespace gr::mimodet
