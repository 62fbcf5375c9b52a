// SPDX-License-Identifier: GPL-3.0-or-later
#include "support/kernel_detector.h"
#include "support/packet_lookahead.h"
#include "support/rate_limit.h"
#include <gnuradio/mimodet/encoder.h>

namespace gr::mimodet
{
namespace
{

class encoder_impl : public encoder
{
public:
    encoder_impl(const scheme& scheme, const encoder_options& options)
        : gr::block(
              "mimodet_encoder",
              gr::io_signature::make(1, 1, label_stream(scheme, options.input).item_size()),
              antenna_ports(scheme.n_tx(), options.vlen)),
          d_vlen(options.vlen),
          d_carriers(checked_carriers(scheme, options.vlen, options.carriers)),
          d_occupied(occupied_count(options.vlen, d_carriers)), d_slots(scheme.slots()),
          d_scheme(scheme, label_stream(scheme, options.input), d_occupied, options.length_tag),
          d_input(d_scheme.stream()), d_packets(d_scheme.layout()),
          d_lookahead(*this, d_scheme, 1, d_logger),
          d_max_periods(1 + codewords_per_pass / d_vlen),
          d_labels(d_max_periods * d_occupied * d_input.symbols),
          d_codewords(d_max_periods * d_occupied * d_slots * scheme.n_tx())
    {
        set_output_multiple(scheme.slots());
        // The scheduler makes the input's buffer hold two periods at this rate.
        const int bits = std::max(scheme.bits_per_symbol(), max_tagged_bits);
        set_relative_rate(d_slots, d_occupied * d_input.symbols *
                                       (d_input.form == LABELS_AS_BITS ? bits : 1));
        set_tag_propagation_policy(TPP_DONT);
    }

    bool start() override
    {
        if (streams_are_new(*this)) {
            d_changed_up_to = 0;
            d_lookahead.restart();
        }
        return true;
    }

    void forecast(int /*outputs*/, gr_vector_int& required) override
    {
        const size_t items = d_packets.items_required(*this);
        const size_t available = std::min(state_of_input(*this, 0).available, items);
        required[0] = d_lookahead.items_required(
            available < items && items_before_change(available) < available ? 1 : items,
            period_items());
    }

    int general_work(int outputs, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        change_constellation();
        const size_t max_periods =
            std::min({d_max_periods, outputs / d_slots, d_scheme.horizon()});
        const size_t in_sight = std::min<size_t>(available[0], max_periods * period_items());
        const size_t unchanged = items_before_change(in_sight);
        const bool is_last = unchanged < in_sight && unchanged < period_items();
        const size_t items = d_lookahead.items_ready(
            is_last ? unchanged
                    : std::min(d_packets.items_to_take(unchanged, max_periods), unchanged),
            period_items());
        const size_t periods = (items + period_items() - 1) / period_items();
        encode(d_packets.padded(in[0], items, d_input.item_size()), periods, out);
        std::vector<gr::tag_t> tags = d_packets.tags_for(*this, items, d_lookahead.changes());
        if (periods && nitems_written(0) == 0)
            restate_constellation(tags);
        for (const gr::tag_t& tag : tags)
            for (size_t tx = 0; tx < out.size(); tx++)
                add_item_tag(tx, tag);
        d_scheme.note_call(periods, unchanged < in_sight);
        consume_each(static_cast<int>(items));
        return static_cast<int>(periods * d_slots);
    }

private:
    size_t period_items() const { return d_scheme.layout().data_items; }

    // unlock() drops the tags in flight, so the detector may have missed the last change.
    void restate_constellation(std::vector<gr::tag_t>& tags) const
    {
        gr::tag_t current;
        current.key = tag_keys().constellation;
        current.value = d_scheme.tag_value();
        const bool is_stated = std::any_of(tags.begin(), tags.end(), [&](const gr::tag_t& tag) {
            return !tag.offset && tag.key == current.key &&
                   pmt::equal(tag.value, current.value);
        });
        if (!is_stated && !pmt::is_eof_object(current.value))
            tags.push_back(current);
    }

    size_t items_before_change(size_t items)
    {
        for (const gr::tag_t& tag : tags_on_input(*this, 0, items))
            if (tag.offset >= d_changed_up_to && d_scheme.is_change(tag))
                return tag.offset - nitems_read(0);
        return items;
    }

    void change_constellation()
    {
        if (std::exchange(d_changed_up_to, nitems_read(0) + 1) > nitems_read(0))
            return;
        for (const gr::tag_t& tag : tags_on_input(*this, 0, 1)) {
            if (!d_scheme.is_change(tag))
                continue;
            try {
                d_scheme.change(tag.value);
            } catch (const std::invalid_argument& error) {
                if (d_warning_rate.allows())
                    d_logger->warn("ignored a tag: {:s}", error.what());
            }
            d_lookahead.check_was_seen(tag);
            d_packets.set_layout(d_scheme.layout());
            d_packets.items_required(*this);
        }
    }

    void encode(const void* data, size_t periods, gr_vector_void_star& out)
    {
        const size_t codewords = periods * d_occupied;
        const int n_tx = d_scheme.get().n_tx();
        const auto antennas = streams_at<gr_complex>(out, n_tx);
        read_labels(&d_input, data, codewords * d_input.symbols, d_labels.data());
        mimodet_encode(d_scheme.get().get(), d_labels.data(), codewords, MIMODET_FLOAT,
                       d_codewords.data());
        split_antennas(d_codewords.data(), periods, d_occupied, static_cast<int>(d_slots), n_tx,
                       antennas.data());
        for (int tx = 0; !d_carriers.empty() && tx < n_tx; tx++)
            allocate_carriers(d_carriers.data(), d_occupied, d_vlen, periods * d_slots,
                              d_codewords.data(), antennas[tx]);
    }

    const size_t d_vlen;
    const std::vector<int32_t> d_carriers;
    const size_t d_occupied, d_slots;
    adaptive_scheme d_scheme;
    const label_stream& d_input;
    packet_packer d_packets;
    packet_lookahead d_lookahead;
    const size_t d_max_periods;
    std::vector<int32_t> d_labels;
    std::vector<gr_complex> d_codewords;
    uint64_t d_changed_up_to = 0; // the tags before this item have had their turn
    rate_limit d_warning_rate;
};

} // namespace

encoder::sptr encoder::make(const scheme& scheme, const encoder_options& options)
{
    return gnuradio::make_block_sptr<encoder_impl>(scheme, options);
}

} // namespace gr::mimodet
