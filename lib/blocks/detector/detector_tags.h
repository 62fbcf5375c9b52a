// SPDX-License-Identifier: GPL-3.0-or-later
// What a detector block does with tags and messages: it follows those about the channel, the
// noise and the constellation, and moves the others to its output, with packets kept whole.
#pragma once

#include "detector_state.h"
#include "detector_stats.h"
#include "support/packet_lookahead.h"

namespace gr::mimodet
{

class detector_tags
{
public:
    detector_tags(const gr::block& block, adaptive_scheme& scheme, detector_state& state,
                  detector_stats& stats, const gr::logger_ptr& logger)
        : d_block(block), d_scheme(scheme), d_state(state), d_stats(stats), d_logger(logger),
          d_lookahead(block, scheme, scheme.get().n_rx(), logger)
    {
    }

    void restart() { d_lookahead.restart(); }

    // The items of input 0 that forecast() should ask for.
    int items_required() { return d_lookahead.items_required(slots(), slots()); }

    struct work_call {
        unpacked_units output;            // its periods, which share one constellation
        std::vector<antenna_tag> updates; // for apply(), each before its period
    };

    // Plans a call of at most these periods and items of output, and takes its constellation.
    work_call next_call(size_t periods, size_t outputs);
    size_t period_of(const gr::tag_t& tag) const;

    // A wrong value is counted and warned of, and changes nothing.
    void apply(const antenna_tag& tag);
    void apply(const pmt::pmt_t& key, const pmt::pmt_t& value,
               const antenna_set& antennas = {});

private:
    size_t slots() const { return d_scheme.layout().unit_items; }
    size_t follow_constellation(const std::vector<antenna_tag>& tags, size_t periods);

    const gr::block& d_block;
    adaptive_scheme& d_scheme;
    detector_state& d_state;
    detector_stats& d_stats;
    const gr::logger_ptr d_logger;
    const tag_keys d_keys;
    packet_lookahead d_lookahead;
    bool d_warned_of_noise_cov = false, d_warned_of_offset = false;
};

} // namespace gr::mimodet
