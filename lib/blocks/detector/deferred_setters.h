// SPDX-License-Identifier: GPL-3.0-or-later
// Setters leave their work here for the block's own thread, so they never wait for a long
// search. Of each kind, only the latest is kept.
#pragma once

#include <array>
#include <atomic>
#include <functional>
#include <mutex>
#include <utility>

namespace gr::mimodet
{

template <size_t Kinds>
class deferred_setters
{
public:
    void defer(size_t kind, std::function<void()>&& action)
    {
        const std::lock_guard lock(d_mutex);
        d_actions[kind] = std::move(action);
        d_has_actions = true;
    }

    void apply()
    {
        if (!d_has_actions)
            return;
        const std::lock_guard lock(d_mutex);
        for (auto& action : d_actions)
            if (action)
                std::exchange(action, nullptr)();
        d_has_actions = false;
    }

private:
    std::atomic<bool> d_has_actions = false; // spares most work calls the lock
    std::mutex d_mutex;
    std::array<std::function<void()>, Kinds> d_actions;
};

} // namespace gr::mimodet
