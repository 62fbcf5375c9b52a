// SPDX-License-Identifier: GPL-3.0-or-later
// What the link's and the Wi-Fi receiver share. The block's own thread finds the frames, and
// workers decode them, each with a Decoder of its own.
#pragma once

#include "common/denormals.h"
#include "frame_job.h"
#include "ordered_workers.h"
#include "sample_clock.h"
#include "support/rate_limit.h"
#include "support/streams.h"

namespace gr::mimodet
{

template <typename Job, typename Decoder>
class frame_block : virtual public gr::block
{
public:
    bool start() override
    {
        set_relative_rate(1, 1);
        d_seen = streams_are_new(*this) ? 0 : d_seen;
        d_workers.start();
        return true;
    }

    bool stop() override
    {
        d_workers.stop();
        ask_for_large_buffers();
        return true;
    }

    // The last sample stays unconsumed until the streams have ended. That gives one more call,
    // in which the last frames go out before the next blocks hear of the end.
    void forecast(int /*outputs*/, gr_vector_int& required) override
    {
        d_has_ended = false;
        for (int port = 0; port < static_cast<int>(required.size()); port++)
            if (const input_state input = state_of_input(*this, port);
                input.done && input.available <= 1)
                d_has_ended = true;
        std::fill(required.begin(), required.end(), d_has_ended ? 1 : 2);
    }

    int general_work(int /*outputs*/, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& /*out*/) override
    {
        const int n_rx = static_cast<int>(in.size());
        const size_t count = min_items(available, n_rx);
        const size_t consumed = d_has_ended ? count : count - 1;
        d_clock.follow(*this, consumed);
        for (size_t done = d_seen; done < count;)
            done += receive(streams_at<const gr_complex>(in, n_rx, done).data(), count - done);
        d_seen = count - consumed;
        if (d_has_ended) {
            end_streams();
            d_workers.finish();
        }
        d_workers.wake();
        consume_each(static_cast<int>(consumed));
        return static_cast<int>(consumed);
    }

protected:
    // With a `sample_rate` of 0, the rx_rate tags give it.
    explicit frame_block(double sample_rate) : d_clock(sample_rate)
    {
        for (const auto& port :
             {d_pdus_port, d_constellation_port, d_channel_port, d_frames_port})
            message_port_register_out(port);
        ask_for_large_buffers();
    }

    // Returns how many it took.
    virtual size_t receive(const gr_complex* const* in, size_t count) = 0;
    virtual void end_streams() {}
    // Gets the decoded frames in order, on any thread. Returns whether to publish.
    virtual bool count_frame(Job& job) = 0;

    template <typename... Arguments>
    void make_decoders(const Arguments&... arguments)
    {
        while (d_decoders.size() < worker_count())
            d_decoders.push_back(std::make_unique<Decoder>(arguments...));
    }

    void choose(const algorithm_options& options)
    {
        std::atomic_store(&d_options, std::make_shared<const algorithm_options>(options));
    }

    // Complete it, and call d_workers.submit().
    Job& next_job(const sample_window& samples)
    {
        Job& job = d_workers.next();
        job.options = std::atomic_load(&d_options);
        job.wants_displays = d_display_rate.allows();
        job.wants_codewords = !pmt::is_null(message_subscribers(d_frames_port));
        job.copy_samples(samples);
        return job;
    }

    sample_clock d_clock;
    ordered_workers<Job> d_workers{[this](size_t worker, Job& job) { decode(worker, job); },
                                   [this](Job& job) { deliver(job); }};

private:
    // GNU Radio sizes the buffers before a block by its decimation, and does so before start().
    // With the usual 8192 samples, waking the threads takes longer than the work.
    void ask_for_large_buffers() { set_relative_rate(1, 1 << 15); }

    void decode(size_t worker, Job& job)
    {
        const uint64_t callers_mode = flush_denormals();
        job.is_decoded = false;
        try {
            d_decoders[worker]->decode(job);
            job.is_decoded = true;
        } catch (const std::exception& error) {
            d_logger->error("dropped a frame: {:s}", error.what());
        }
        set_float_mode(callers_mode);
    }

    void deliver(Job& job)
    {
        const bool publishes = job.is_decoded && count_frame(job);
        const auto publish = [&](const pmt::pmt_t& port, std::vector<pmt::pmt_t>& messages) {
            for (size_t i = 0; publishes && i < messages.size(); i++)
                message_port_pub(port, messages[i]);
            messages.clear();
        };
        publish(d_pdus_port, job.pdus);
        publish(d_constellation_port, job.constellation);
        publish(d_channel_port, job.channel);
        publish(d_frames_port, job.frames);
    }

    const pmt::pmt_t d_pdus_port = pmt::intern("pdus"),
                     d_constellation_port = pmt::intern("constellation"),
                     d_channel_port = pmt::intern("channel"),
                     d_frames_port = pmt::intern("frames");
    std::vector<std::unique_ptr<Decoder>> d_decoders;
    shared_options d_options;
    rate_limit d_display_rate{std::chrono::milliseconds(100)};
    size_t d_seen = 0; // of the unconsumed samples
    bool d_has_ended = false;
};

} // namespace gr::mimodet
