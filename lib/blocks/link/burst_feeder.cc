// SPDX-License-Identifier: GPL-3.0-or-later
// Drivers hold seconds of samples, and drop them when their stream closes. So this keeps only a
// little ahead of the air, and outlasts the last burst.
//
// A radio that cannot time its bursts sends what it has at once, and would leave a gap in a
// frame whenever the host paused. Zeros before a burst therefore keep some samples in hand.
// Zeros after the last push out the driver's buffer, which leaves only when it is full.
#include "bursts.h"
#include "link_blocks.h"
#include "support/rate_limit.h"
#include "support/streams.h"
#include "support/tags.h"
#include <atomic>
#include <boost/thread/thread_only.hpp>
#include <mutex>
#include <optional>
#include <utility>

namespace gr::mimodet
{
namespace
{

using std::chrono::milliseconds, std::chrono::nanoseconds;

constexpr milliseconds min_backlog(50), max_backlog(250), drain_margin(500);
constexpr size_t flush_samples = 4096;   // twice a bladeRF's buffer
constexpr double clock_tolerance = 1e-4; // of the radio against the computer

nanoseconds steady_now()
{
    return std::chrono::steady_clock::now().time_since_epoch();
}

class burst_feeder_impl : public burst_feeder
{
public:
    burst_feeder_impl(int channels, double sample_rate, bool timed)
        : gr::block("mimodet_burst_feeder",
                    antenna_ports(in_range("channels", channels, 1, MIMODET_MAX_TX), 1),
                    antenna_ports(channels, 1)),
          d_rate(in_range("sample_rate", sample_rate, 1e3, 1e10)), d_timed(timed)
    {
        set_tag_propagation_policy(TPP_DONT);
    }

    void set_device_time(uint64_t seconds, double fraction) override
    {
        const std::lock_guard lock(d_mutex);
        d_device_offset = std::chrono::seconds(seconds) +
                          nanoseconds(std::llround(1e9 * fraction)) - steady_now();
    }

    bool is_running() const override { return d_running; }
    bool is_drained() const override { return d_drained; }

    bool start() override
    {
        const std::lock_guard lock(d_mutex);
        d_device_offset.reset();
        d_zeros = d_body = 0;
        d_drained = false;
        d_running = true;
        return true;
    }

    bool stop() override
    {
        d_running = false;
        return true;
    }

    void forecast(int /*outputs*/, gr_vector_int& required) override
    {
        bool has_ended = false;
        for (unsigned port = 0; port < required.size(); port++)
            if (const input_state input = state_of_input(*this, port);
                input.done && !input.available)
                has_ended = true;
        const bool writes_zeros = d_zeros || (!d_body && d_owes_flush);
        d_drained = has_ended && !writes_zeros && steady_now() > d_surely_free + drain_margin;
        std::fill(required.begin(), required.end(),
                  writes_zeros || (has_ended && !d_drained) ? 0 : 1);
    }

    int general_work(int outputs, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        const size_t ready = min_items(available, static_cast<int>(in.size()));
        if (!d_zeros && !d_body && !(ready ? start_burst(ready) : start_flush()))
            return pause();
        size_t& part = d_zeros ? d_zeros : d_body;
        const bool copies = &part == &d_body;
        const size_t count =
            std::min({part, static_cast<size_t>(outputs), copies ? ready : part});
        if (!count)
            return pause();
        for (size_t port = 0; port < out.size(); port++) {
            if (copies)
                std::copy_n(static_cast<const gr_complex*>(in[port]), count,
                            static_cast<gr_complex*>(out[port]));
            else
                std::fill_n(static_cast<gr_complex*>(out[port]), count, 0);
        }
        part -= count;
        consume_each(copies ? static_cast<int>(count) : 0);
        return produce_last_port_first(*this, out.size(), count);
    }

private:
    // The scheduler's stop() interrupts this sleep.
    static int pause()
    {
        boost::this_thread::sleep(boost::posix_time::milliseconds(2));
        return 0;
    }

    // The length of the burst that starts here. Drops any samples before the next, and then
    // gives 0.
    size_t next_length(size_t ready)
    {
        size_t stray = ready;
        for (const gr::tag_t& tag : tags_on_input(*this, 0, ready)) {
            const size_t length = packet_length(tag, d_length_key);
            if (length && tag.offset == nitems_read(0))
                return length;
            stray = length ? std::min<size_t>(tag.offset - nitems_read(0), stray) : stray;
        }
        if (d_warning_rate.allows())
            d_logger->warn("dropped samples outside any burst; each needs a packet_len tag");
        consume_each(static_cast<int>(stray));
        return 0;
    }

    bool start_burst(size_t ready)
    {
        const nanoseconds now = steady_now();
        const std::lock_guard lock(d_mutex);
        if (d_air_free > now + max_backlog || (d_timed && !d_device_offset) ||
            !(d_body = next_length(ready)))
            return false;
        if (d_timed)
            book_by_device(now, d_device_offset.value_or(nanoseconds()));
        else
            pad(now);
        return true;
    }

    bool start_flush()
    {
        if (!std::exchange(d_owes_flush, false))
            return false;
        d_zeros = flush_samples;
        book_untimed(steady_now(), d_zeros);
        return true;
    }

    // The end of the last burst is kept by the device's clock, so that neither the jitter of
    // reading it nor its drift can make two overlap. A clock that was set back starts afresh.
    void book_by_device(nanoseconds now, nanoseconds offset)
    {
        const bool was_set_back = d_device_free - offset > d_air_free + max_backlog;
        const nanoseconds start =
            std::max(was_set_back ? nanoseconds() : d_device_free, now + offset + burst_lead);
        tag_all(d_length_key, length_value(d_body));
        tag_all(pmt::intern("tx_time"), time_tag_value(start));
        d_device_free = start + air_time(d_body, d_rate) + burst_spacing;
        d_surely_free = d_air_free = d_device_free - offset;
    }

    void pad(nanoseconds now)
    {
        const std::chrono::duration<double> lacking =
            min_backlog - std::max(d_air_free - now, nanoseconds());
        d_zeros = static_cast<size_t>(std::max(lacking.count(), 0.0) * d_rate);
        d_owes_flush = true;
        book_untimed(now, d_zeros + d_body);
    }

    // The pace allows for a fast clock in the radio, and the last wait for a slow one.
    void book_untimed(nanoseconds now, size_t samples)
    {
        d_air_free =
            std::max(d_air_free, now) + air_time(samples, d_rate * (1 + clock_tolerance));
        d_surely_free =
            std::max(d_surely_free, now) + air_time(samples, d_rate * (1 - clock_tolerance));
    }

    void tag_all(const pmt::pmt_t& key, const pmt::pmt_t& value)
    {
        for (int port = 0; port < output_signature()->min_streams(); port++)
            add_item_tag(port, nitems_written(port), key, value);
    }

    const double d_rate;
    const bool d_timed;
    const pmt::pmt_t d_length_key = pmt::intern("packet_len");
    size_t d_zeros = 0, d_body = 0; // still to write, in this order
    bool d_owes_flush = false;
    nanoseconds d_air_free{}, d_surely_free{}, d_device_free{};
    std::atomic<bool> d_running = false, d_drained = false;
    rate_limit d_warning_rate;

    std::mutex d_mutex;                         // guards what follows
    std::optional<nanoseconds> d_device_offset; // from the steady clock
};

} // namespace

std::shared_ptr<burst_feeder> burst_feeder::make(int channels, double sample_rate, bool timed)
{
    return gnuradio::make_block_sptr<burst_feeder_impl>(channels, sample_rate, timed);
}

} // namespace gr::mimodet
