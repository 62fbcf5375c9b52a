// SPDX-License-Identifier: GPL-3.0-or-later
// Threads that work on jobs side by side, and deliver them in the order in which they came.
//
// One thread, the producer, calls every method. When all jobs are in use it works on one
// itself, so with it the threads are as many as the cores.
#pragma once

#include <algorithm>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace gr::mimodet
{

// The most threads, the producer included. Further ones would only wait for it.
inline size_t worker_count()
{
    return std::clamp(std::thread::hardware_concurrency(), 2U, 4U);
}

template <typename Job>
class ordered_workers
{
public:
    // `work` is told which worker calls it; 0 is the producer. `deliver` is called by one
    // thread at a time. Neither may throw.
    ordered_workers(std::function<void(size_t, Job&)> work, std::function<void(Job&)> deliver)
        : d_work(std::move(work)), d_deliver(std::move(deliver))
    {
    }
    ordered_workers(const ordered_workers&) = delete;
    ordered_workers& operator=(const ordered_workers&) = delete;
    ~ordered_workers() { stop(); }

    void start()
    {
        while (d_threads.size() + 1 < worker_count())
            d_threads.emplace_back([this, worker = d_threads.size() + 1] { serve(worker); });
    }

    // Delivers all jobs first.
    void stop()
    {
        finish();
        set_stopping(true);
        for (std::thread& thread : d_threads)
            thread.join();
        d_threads.clear();
        set_stopping(false);
    }

    // The job to fill before submit(). It still holds what it last did.
    Job& next()
    {
        help_until_open(depth - 1);
        return d_slots[d_submitted % depth].job;
    }

    void submit()
    {
        std::unique_lock lock(d_mutex);
        const bool is_worth_waking = ++d_submitted - d_taken >= batch;
        lock.unlock();
        if (is_worth_waking)
            d_has_work.notify_one();
    }

    // Call it before a pause. Waking a thread takes as long as a short job, so submit() lets a
    // few gather.
    void wake()
    {
        std::unique_lock lock(d_mutex);
        const bool has_work = d_taken < d_submitted;
        lock.unlock();
        if (has_work)
            d_has_work.notify_all();
    }

    void finish() { help_until_open(0); }

private:
    static constexpr size_t depth = 32, batch = 4;

    struct slot {
        Job job{};
        bool is_done = false;
    };

    void set_stopping(bool is_stopping)
    {
        const std::lock_guard lock(d_mutex);
        d_is_stopping = is_stopping;
        d_has_work.notify_all();
    }

    void work_on_one(size_t worker, std::unique_lock<std::mutex>& lock)
    {
        slot& taken = d_slots[d_taken++ % depth];
        lock.unlock();
        d_work(worker, taken.job);
        lock.lock();
        taken.is_done = true;
        // The oldest job's slot is not done while it is being delivered, so nobody overtakes.
        while (std::exchange(d_slots[d_delivered % depth].is_done, false)) {
            Job& oldest = d_slots[d_delivered % depth].job;
            lock.unlock();
            d_deliver(oldest);
            lock.lock();
            d_delivered++;
            d_has_room.notify_one();
        }
    }

    void serve(size_t worker)
    {
        for (std::unique_lock lock(d_mutex); !d_is_stopping;)
            if (d_taken < d_submitted)
                work_on_one(worker, lock);
            else
                d_has_work.wait(lock);
    }

    void help_until_open(size_t most)
    {
        for (std::unique_lock lock(d_mutex); d_submitted - d_delivered > most;)
            if (d_taken < d_submitted)
                work_on_one(0, lock);
            else
                d_has_room.wait(lock);
    }

    const std::function<void(size_t, Job&)> d_work;
    const std::function<void(Job&)> d_deliver;
    std::vector<slot> d_slots = std::vector<slot>(depth);
    std::vector<std::thread> d_threads;

    std::mutex d_mutex;
    std::condition_variable d_has_work, d_has_room;
    size_t d_submitted = 0, d_taken = 0, d_delivered = 0;
    bool d_is_stopping = false;
};

} // namespace gr::mimodet
