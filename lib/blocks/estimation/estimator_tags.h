// SPDX-License-Identifier: GPL-3.0-or-later
// Carries tags through the channel estimator, which takes the pilots out and may move the
// stream.
//
// Tags usually move with their samples. But a filter or resampler, as in GNU Radio's Channel
// Model, shifts the samples and leaves the tags. Where the inserter's `mimo_pilots` tag stands,
// against where the pilots are first found, tells by how much.
#pragma once

#include "estimation/pilot_search.h"
#include "pilot_cycle.h"

namespace gr::mimodet
{

class estimator_tags
{
public:
    estimator_tags(const pilot_cycle& cycle, const std::string& length_tag,
                   gr::logger_ptr logger)
        : d_cycle(cycle), d_length_key(pmt::intern(length_tag)), d_logger(std::move(logger))
    {
    }

    void restart()
    {
        d_first_tag = -1;
        d_shift = d_lag = 0;
        d_forwarded = 0;
    }

    // Items by which tags come after their samples. The block stays that far behind its input.
    size_t lag() const
    {
        return (std::max<int64_t>(d_lag, 0) + d_cycle.vlen - 1) / d_cycle.vlen;
    }

    void follow(const pilot_verdict& verdict)
    {
        const auto vlen = static_cast<int64_t>(d_cycle.vlen);
        if (!verdict.is_a_slip && d_first_tag >= 0) {
            const auto cycle = static_cast<int64_t>(d_cycle.pilots + d_cycle.data) * vlen;
            const int64_t ahead = d_first_tag * vlen - verdict.shift + cycle;
            d_lag = std::min((ahead + cycle / 2) % cycle - cycle / 2, longest_lag);
            d_shift = d_lag;
        }
        d_shift += verdict.shift;
    }

    // The output tags for the next `items` of the antennas. A tag on a pilot moves to the data
    // after it. The estimates replace a simulator's own tags.
    std::vector<gr::tag_t> tags_for(const gr::block& block, int antennas, size_t items)
    {
        const uint64_t written = block.detail()->nitems_written(0);
        std::vector<gr::tag_t> out;
        for (gr::tag_t& tag : next_tags(block, antennas, items)) {
            if (tag.offset < d_forwarded)
                continue;
            if (tag.key == d_keys.pilots)
                check_inserter(tag);
            if (tag.key == d_keys.pilots || tag.key == d_keys.channel ||
                d_keys.describes_noise(tag.key))
                continue;
            const uint64_t start = std::max(data_item_at(tag.offset), written);
            if (const uint64_t length = packet_length(tag, d_length_key)) {
                const uint64_t end = data_item_at(tag.offset + length);
                if (end <= start)
                    continue;
                tag.value = length_value(end - start);
            }
            tag.offset = start;
            out.push_back(tag);
        }
        d_forwarded = std::max(d_forwarded, block.detail()->nitems_read(0) + items);
        return out;
    }

private:
    // The longest lag, in samples. Any buffer holds more.
    static constexpr int64_t longest_lag = 1024;

    uint64_t data_item_at(uint64_t input_item) const
    {
        const int64_t sample = static_cast<int64_t>(input_item * d_cycle.vlen) - d_shift;
        const uint64_t nearest = std::max<int64_t>(sample, 0) + d_cycle.vlen / 2;
        return d_cycle.without_pilots(nearest / d_cycle.vlen);
    }

    void check_inserter(const gr::tag_t& tag)
    {
        if (d_first_tag < 0)
            d_first_tag = static_cast<int64_t>(tag.offset);
        if (!pmt::equal(tag.value, d_cycle.description()))
            d_logger->warn(
                "the pilot inserter sends (pilots . data) = {:s} items, but this block "
                "expects {:s}; give both the same hold and repeats",
                pmt::write_string(tag.value), pmt::write_string(d_cycle.description()));
    }

    const pilot_cycle& d_cycle;
    const pmt::pmt_t d_length_key;
    const tag_keys d_keys;
    const gr::logger_ptr d_logger;
    int64_t d_first_tag = -1; // the item of `mimo_pilots`
    int64_t d_shift = 0,
            d_lag = 0;        // of the tags, in samples: from the sender, and from the stream
    uint64_t d_forwarded = 0; // the tags before this input item are done
};

} // namespace gr::mimodet
