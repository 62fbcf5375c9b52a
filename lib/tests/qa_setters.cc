// SPDX-License-Identifier: GPL-3.0-or-later
// Setters race with a running flowgraph. In C++, so that ThreadSanitizer can watch.
#include "link/link_blocks.h"
#include "test.h"
#include <gnuradio/analog/random_uniform_source.h>
#include <gnuradio/mimodet/encoder.h>
#include <gnuradio/mimodet/error_counter.h>
#include <gnuradio/mimodet/fading_channel.h>
#include <gnuradio/top_block.h>
#include <thread>

namespace
{

using namespace gr::mimodet;

uint64_t entry(const pmt::pmt_t& dictionary, const char* key)
{
    return pmt::to_uint64(pmt::dict_ref(dictionary, pmt::intern(key), pmt::PMT_NIL));
}

algorithm_options options_of_turn(int turn)
{
    algorithm_options options;
    options.algorithm = mimodet_algorithm_name(turn % 3);
    options.threads = 1 + turn % 2;
    return options;
}

} // namespace

TEST(setters, detection_stays_right_while_its_settings_change)
{
    const scheme link(2, 4, "qpsk", "golden");
    const auto flowgraph = gr::make_top_block("setters");
    const auto bits = gr::analog::random_uniform_source_b::make(0, 2, 1);
    const auto transmitter = encoder::make(link);
    fading_channel_options fading;
    fading.snr_db = 40;
    const auto channel = fading_channel::make(link, fading);
    const auto receiver = detector::make(link);
    const auto counter = error_counter::make(link);
    flowgraph->connect(bits, 0, transmitter, 0);
    flowgraph->connect(bits, 0, counter, 0);
    flowgraph->connect(receiver, 0, counter, 1);
    for (int tx = 0; tx < 2; tx++)
        flowgraph->connect(transmitter, tx, channel, tx);
    for (int port = 0; port < 5; port++)
        flowgraph->connect(channel, port, receiver, port);
    flowgraph->start();
    for (int turn = 0; turn < 30 || entry(counter->counts(), "codewords") < 50000; turn++) {
        receiver->set_algorithm_options(options_of_turn(turn));
        receiver->set_noise_var(channel->noise_var());
        channel->set_snr_db(40 + turn % 7);
        receiver->stats();
        std::this_thread::sleep_for(std::chrono::milliseconds(2));
    }
    flowgraph->stop();
    flowgraph->wait();
    CPPUNIT_ASSERT_EQUAL(uint64_t{0}, entry(counter->counts(), "bit_errors"));
}

TEST(setters, the_link_loses_nothing_while_its_settings_change)
{
    const scheme link(1, 2, "qpsk");
    const auto flowgraph = gr::make_top_block("setters");
    const auto builder = frame_builder::make(link, {});
    air_simulator_options quiet;
    quiet.snr_db = 50;
    quiet.sample_rate = 1e6;
    const auto air = air_simulator::make(link, quiet);
    const auto receiver = frame_receiver::make(link, {});
    flowgraph->connect(builder, 0, air, 0);
    for (int rx = 0; rx < 2; rx++)
        flowgraph->connect(air, rx, receiver, rx);
    flowgraph->start();
    constexpr int frames = 40;
    for (int turn = 0; turn < frames; turn++) {
        builder->_post(pmt::intern("pdus"),
                       pmt::cons(pmt::PMT_NIL, pmt::make_u8vector(200, turn)));
        builder->set_format(2 + 2 * (turn % 2), turn % 3 == 0, turn % 5 * 3);
        air->set_snr_db(50 + turn % 5);
        receiver->set_algorithm_options(options_of_turn(turn));
        receiver->stats();
    }
    builder->_post(pmt::intern("system"), pmt::cons(pmt::intern("done"), pmt::from_long(1)));
    flowgraph->wait();
    CPPUNIT_ASSERT_EQUAL(uint64_t{frames}, entry(receiver->stats(), "good_frames"));
}
