// SPDX-License-Identifier: GPL-3.0-or-later
// A detector block's counts, their warnings and their message port. Any thread may read them.
#pragma once

#include "streams/tally.h"
#include "support/rate_limit.h"
#include "support/streams.h"
#include "support/tags.h"
#include <mutex>

namespace gr::mimodet
{

class detector_stats
{
public:
    enum fault { missing_channel, late_update, rejected_update, failed_call, fault_count };

    detector_stats(gr::block& block, gr::logger_ptr logger)
        : d_block(block), d_logger(std::move(logger))
    {
        block.message_port_register_out(d_port);
    }

    void add_work(const mimodet_scheme* scheme, const mimodet_output& output, size_t codewords)
    {
        const std::lock_guard lock(d_mutex);
        tally_work(&d_work, scheme, &output, codewords);
        d_changed = true;
    }

    void add_cost(uint64_t nanoseconds, uint64_t flops)
    {
        const std::lock_guard lock(d_mutex);
        d_nanoseconds += nanoseconds;
        d_flops += flops;
    }

    void add_fault(fault kind, uint64_t count, const std::string& warning)
    {
        if (d_warning_rates[kind].allows())
            d_logger->warn("{:s}", warning);
        const std::lock_guard lock(d_mutex);
        d_faults[kind] += count;
        d_changed = true;
    }

    // Publishing is for the block's own thread alone.
    void publish_now_and_then()
    {
        if (d_publishing_rate.allows())
            publish();
    }

    // The last message goes out from forecast(), which is the last call before a block ends. By
    // stop() the listeners may be gone.
    void publish_if_ending(const gr_vector_int& required)
    {
        for (unsigned port = 0; port < required.size(); port++)
            if (const input_state input = state_of_input(d_block, port);
                input.done && input.available < static_cast<size_t>(required[port]))
                publish();
    }

    pmt::pmt_t as_dictionary() const
    {
        const std::lock_guard lock(d_mutex);
        const uint64_t codewords = d_work.codewords + d_faults[failed_call];
        pmt::pmt_t all = dictionary(
            {{"codewords", pmt::from_uint64(codewords)},
             {"nodes", pmt::from_uint64(d_work.nodes)},
             {"mean_nodes", share(d_work.nodes, codewords)},
             {"worst_nodes", pmt::from_uint64(d_work.max_nodes)},
             {"one_branch_share", share(d_work.one_branch, codewords)},
             {"budget_hits", pmt::from_uint64(d_work.budget_hits)},
             {"unexplained", pmt::from_uint64(d_work.unexplained)},
             {"fallbacks", pmt::from_uint64(d_work.fallbacks)},
             {"bad_inputs", pmt::from_uint64(d_work.bad_inputs + d_faults[failed_call])},
             {"missing_channel", pmt::from_uint64(d_faults[missing_channel])},
             {"late_updates", pmt::from_uint64(d_faults[late_update])},
             {"rejected_updates", pmt::from_uint64(d_faults[rejected_update])}});
        for (const auto& [name, cost] :
             {std::pair{"nanoseconds", d_nanoseconds}, {"flops", d_flops}})
            all = cost ? pmt::dict_add(all, pmt::intern(name), pmt::from_uint64(cost)) : all;
        return all;
    }

private:
    void publish()
    {
        if (std::exchange(d_changed, false))
            d_block.message_port_pub(d_port, as_dictionary());
    }

    gr::block& d_block;
    const gr::logger_ptr d_logger;
    const pmt::pmt_t d_port = pmt::intern("stats");
    rate_limit d_publishing_rate{std::chrono::milliseconds(250)};
    std::array<rate_limit, fault_count> d_warning_rates;
    bool d_changed = false;

    mutable std::mutex d_mutex; // guards what follows
    work_tally d_work{};
    uint64_t d_nanoseconds = 0, d_flops = 0;
    std::array<uint64_t, fault_count> d_faults{};
};

} // namespace gr::mimodet
