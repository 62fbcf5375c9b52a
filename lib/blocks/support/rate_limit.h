/* SPDX-License-Identifier: GPL-3.0-or-later */
#pragma once

#include <chrono>

namespace gr::mimodet
{

// Lets something happen at most once in a period.
class rate_limit
{
public:
    rate_limit() = default;
    explicit rate_limit(std::chrono::milliseconds period) : d_period(period) {}

    bool allows()
    {
        const auto now = std::chrono::steady_clock::now();
        if (now < d_next)
            return false;
        d_next = now + d_period;
        return true;
    }

private:
    std::chrono::milliseconds d_period = std::chrono::seconds(5);
    std::chrono::steady_clock::time_point d_next;
};

} // namespace gr::mimodet
