// SPDX-License-Identifier: GPL-3.0-or-later
// Tells the user when a detector block does not fit the blocks before it.
#pragma once

#include "support/streams.h"
#include <chrono>

namespace gr::mimodet
{

class detector_wiring
{
public:
    // `hold` is 0 if the channel does not come as a stream.
    detector_wiring(const gr::block& block, const scheme& scheme, size_t hold,
                    gr::logger_ptr logger)
        : d_block(block), d_n_rx(scheme.n_rx()), d_slots(scheme.slots()), d_hold(hold),
          d_logger(std::move(logger))
    {
    }

    // Reads the settings that earlier blocks state on their first item.
    void check_first_items() const;

    // A check for forecast(). With a wrong hold, one input runs dry while another fills up and
    // so stops the block that feeds both. Once that is sure, this logs why and returns true.
    bool finds_deadlock(const gr_vector_int& required);

private:
    const gr::block& d_block;
    const int d_n_rx;
    const size_t d_slots, d_hold;
    const gr::logger_ptr d_logger;
    uint64_t d_items_seen = 0;
    std::chrono::steady_clock::time_point d_last_progress = std::chrono::steady_clock::now();
    bool d_has_warned = false;
};

} // namespace gr::mimodet
