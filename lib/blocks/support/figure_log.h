// SPDX-License-Identifier: GPL-3.0-or-later
// What a receiver has measured on its latest frames, and its SNR over the whole run. Python's
// _support/health.py names the figures, and sums them up.
#pragma once

#include <deque>
#include <map>
#include <mutex>
#include <pmt/pmt.h>

namespace gr::mimodet
{

// Any thread may call it.
class figure_log
{
public:
    // Measuring takes time, so after the first frames only some are.
    static bool is_due(uint64_t number) { return number < kept_rows || number % 8 == 0; }

    void add(const std::string& name, const float* values, size_t count,
             size_t kept = kept_rows)
    {
        const std::lock_guard lock(d_mutex);
        auto& rows = d_rows[name];
        rows.emplace_back(values, values + count);
        if (rows.size() > kept)
            rows.pop_front();
    }

    void add(const std::string& name, double value)
    {
        const auto single = static_cast<float>(value);
        add(name, &single, 1);
    }

    // When the timeline is full, every other point goes.
    void add_snr(int64_t position, double snr_db)
    {
        const std::lock_guard lock(d_mutex);
        if (d_offered++ % d_step)
            return;
        d_timeline.push_back({static_cast<float>(position), static_cast<float>(snr_db)});
        if (d_timeline.size() < kept_times)
            return;
        for (size_t i = 1; i < kept_times / 2; i++)
            d_timeline[i] = d_timeline[2 * i];
        d_timeline.resize(kept_times / 2);
        d_step *= 2;
    }

    void clear()
    {
        const std::lock_guard lock(d_mutex);
        d_rows.clear();
        d_timeline.clear();
    }

    // Each name has its rows, one after the other.
    pmt::pmt_t as_dictionary() const
    {
        const std::lock_guard lock(d_mutex);
        pmt::pmt_t all =
            pmt::dict_add(pmt::make_dict(), pmt::intern("snr"), joined(d_timeline));
        for (const auto& [name, rows] : d_rows)
            all = pmt::dict_add(all, pmt::intern(name), joined(rows));
        return all;
    }

private:
    using table = std::deque<std::vector<float>>;
    static constexpr size_t kept_rows = 64, kept_times = 2048;

    static pmt::pmt_t joined(const table& rows)
    {
        std::vector<float> values;
        for (const auto& row : rows)
            values.insert(values.end(), row.begin(), row.end());
        return pmt::init_f32vector(values.size(), values);
    }

    mutable std::mutex d_mutex;
    std::map<std::string, table> d_rows;
    table d_timeline;
    uint64_t d_offered = 0, d_step = 1;
};

} // namespace gr::mimodet
