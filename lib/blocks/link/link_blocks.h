// SPDX-License-Identifier: GPL-3.0-or-later
// The blocks behind Python's link_transmitter, link_receiver, air_simulator and radio_sink.
// They are not part of the C++ interface.
#pragma once

#include <functional>
#include <gnuradio/mimodet/detector.h>

namespace gr::mimodet
{

struct frame_builder_options {
    int space_time_code = 0; // spatial multiplexing, Alamouti, Golden
    bool coded = true;
    int codec = 0;          // as frame_header has it
    double sample_rate = 0; // if set, each burst gets a `tx_time` tag
};

// PDUs in; each antenna's bursts out, with `packet_len` tags.
class frame_builder : virtual public gr::block
{
public:
    static std::shared_ptr<frame_builder> make(const scheme& scheme,
                                               const frame_builder_options& options);

    virtual void set_format(int bits_per_symbol, bool coded, int codec) = 0;
    // Drops the PDUs that wait, and all that come later.
    virtual void cancel() = 0;
    // Ends the streams after that many frames in all.
    virtual void end_after(uint64_t frames) = 0;
    virtual pmt::pmt_t stats() const = 0;
};

// Codewords for a user's detector. Every antenna has the same noise.
struct lent_codewords {
    int bits_per_symbol;
    std::vector<gr_complex> y, h; // (N, slots, n_rx) and (N, n_rx, n_tx)
    double noise_var, tx_evm;
    std::vector<float> priors{}; // empty in the first pass
};

// Returns the LLRs, or none if it fails. The workers call it, perhaps at the same time.
using user_detector = std::function<std::vector<float>(const lent_codewords&)>;

struct frame_receiver_options : algorithm_options {
    int space_time_code = 0;
    std::vector<uint8_t> known_payload; // if set, bit errors are counted against it
    bool refit = true;    // a failed frame whose channel moves gets a last, slow attempt
    int passes = 1;       // of the iterative receiver
    user_detector detect; // if set, it stands in for the algorithm
};

// Multipath alone moves an antenna's frames by up to this many samples against another's.
constexpr int max_antenna_delay = 6;

// Each antenna's samples in; the PDUs with a good CRC out.
class frame_receiver : virtual public gr::block
{
public:
    static std::shared_ptr<frame_receiver> make(const scheme& scheme,
                                                const frame_receiver_options& options);

    virtual void set_algorithm_options(const algorithm_options& options) = 0;
    // Whether it has stopped, as it does at the end of its streams.
    virtual bool has_ended() const = 0;
    virtual pmt::pmt_t measurements() const = 0;
    virtual pmt::pmt_t stats() const = 0;
};

// The fields of air_config, which explains them. The defaults are an ordinary SDR's indoors.
struct air_simulator_options {
    double snr_db = 33, delay_spread = 1, cfo = 0.3, clock_ppm = 20, phase_noise = 1,
           dc_offset = 0.1, iq_imbalance = 0.018, tx_evm = 0.03, gain_spread_db = 3,
           doppler = 0, sample_rate = 1e6;
    int gap = 400, response_points = 0;
    std::vector<gr_complex> responses;
    uint64_t seed = 0;
};

// Bursts with `packet_len` tags in; what the receiving radio delivers out.
class air_simulator : virtual public gr::block
{
public:
    static std::shared_ptr<air_simulator> make(const scheme& scheme,
                                               const air_simulator_options& options);

    virtual void set_snr_db(double snr_db) = 0;
};

// Stands last before a radio's sink, and hands it bursts with `packet_len` tags as its driver
// needs.
class burst_feeder : virtual public gr::block
{
public:
    // If `timed`, each burst keeps its length and gets a `tx_time` tag, once set_device_time()
    // has been called since the start. Otherwise they leave padded, and with no tags.
    static std::shared_ptr<burst_feeder> make(int channels, double sample_rate, bool timed);

    virtual void set_device_time(uint64_t seconds, double fraction) = 0;
    virtual bool is_running() const = 0;
    // Whether its input has ended, and all has had time to go out.
    virtual bool is_drained() const = 0;
};

} // namespace gr::mimodet
