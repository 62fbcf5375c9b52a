// SPDX-License-Identifier: GPL-3.0-or-later
#include "detector_tags.h"

namespace gr::mimodet
{

size_t detector_tags::period_of(const gr::tag_t& tag) const
{
    return (tag.offset - d_block.detail()->nitems_read(0)) / slots();
}

// Takes the constellation of the first period. Returns how many of `periods` have it.
size_t detector_tags::follow_constellation(const std::vector<antenna_tag>& tags, size_t periods)
{
    for (const antenna_tag& tag : tags) {
        if (!d_scheme.is_change(tag))
            continue;
        if (const size_t period = period_of(tag)) {
            d_scheme.note_call(period, true);
            return period;
        }
        d_lookahead.check_was_seen(tag);
        apply(tag);
    }
    d_scheme.note_call(periods, false);
    return periods;
}

detector_tags::work_call detector_tags::next_call(size_t periods, size_t outputs)
{
    const unit_layout& layout = d_scheme.layout();
    periods = std::min({periods, d_scheme.horizon(), outputs / layout.data_items});
    std::vector<antenna_tag> tags =
        next_antenna_tags(d_block, d_scheme.get().n_rx(), periods * slots());
    if (tags.empty()) {
        d_scheme.note_call(periods, false);
        return {{periods, periods * layout.data_items, {}}, {}};
    }
    periods = d_lookahead.items_ready(periods * slots(), slots()) / slots();
    while (!tags.empty() && period_of(tags.back()) >= periods)
        tags.pop_back();
    periods = follow_constellation(tags, periods);
    periods = std::min(periods, outputs / layout.data_items);
    std::vector<gr::tag_t> others;
    for (const antenna_tag& tag : tags) {
        if (tag.key == d_keys.channel)
            d_state.channel.ignore_ofdm_tags();
        if (!d_state.keeps(tag.key))
            others.push_back(tag);
    }
    work_call call{unpack_units(d_block, layout, others, periods, d_lookahead.changes()), {}};
    for (const antenna_tag& tag : tags)
        if (period_of(tag) < call.output.units && d_state.takes(tag.key))
            call.updates.push_back(tag);
    return call;
}

void detector_tags::apply(const antenna_tag& tag)
{
    if (tag.offset % slots())
        d_stats.add_fault(detector_stats::late_update, 1,
                          "a " + pmt::symbol_to_string(tag.key) +
                              " tag is not on the first item of its codeword");
    apply(tag.key, tag.value, tag.antennas);
}

void detector_tags::apply(const pmt::pmt_t& key, const pmt::pmt_t& value,
                          const antenna_set& antennas)
{
    try {
        if (key == d_keys.constellation)
            d_scheme.change(value);
        else
            d_state.take(key, value, antennas);
    } catch (const std::invalid_argument& error) {
        d_stats.add_fault(detector_stats::rejected_update, 1,
                          std::string("ignored a tag or message: ") + error.what());
    }
    if (key == d_keys.noise_var && !d_warned_of_noise_cov &&
        d_state.noise.contradicts_noise_cov()) {
        d_warned_of_noise_cov = true;
        d_logger->warn("the reported noise_var is more than 6 dB from the level of "
                       "noise_cov, which stands in its place");
    }
    if (key == d_keys.ofdm_offset && d_state.channel.has_offset_but_no_cp_len() &&
        !std::exchange(d_warned_of_offset, true))
        d_logger->warn("the estimator found an offset of whole subcarriers; give this "
                       "block the cp_len, or the phase is wrong");
}

} // namespace gr::mimodet
