// SPDX-License-Identifier: GPL-3.0-or-later
// A SoapySDR driver for the tests: two channels cabled back, with a sample clock.
//
// Like LimeSuite and SoapyBladeRF, it sends only whole buffers from a deep FIFO, sends zeros
// when that runs dry, and drops what is left when the stream closes. Its device arguments:
// - model=bladerf, and not a LimeSDR-USB, ignores the ends of bursts, which flush a buffer;
// - model=pluto has one channel;
// - model=usrp refuses to start two receive channels at once, as UHD does under SoapyUHD;
// - overflow=N loses received samples after every N;
// - stall=1 takes no samples, as an unplugged radio;
// - fail_setup=N throws in the Nth setupStream().
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>
#include <array>
#include <chrono>
#include <deque>
#include <iostream>
#include <mutex>
#include <random>
#include <thread>

namespace
{

using sample = std::complex<float>;
using sample_pair = std::array<sample, 2>;
using channel_list = std::vector<size_t>;

constexpr size_t fifo_samples = 1 << 22, overflow_loss = 3000;

class loopback : public SoapySDR::Device
{
public:
    explicit loopback(SoapySDR::Kwargs arguments)
        : d_model(arguments["model"]), d_is_bladerf(arguments["model"] == "bladerf"),
          d_stalls(arguments["stall"] == "1"),
          d_overflow(std::stoul("0" + arguments["overflow"])),
          d_failing_setup(std::stoul("0" + arguments["fail_setup"]))
    {
    }

    size_t getNumChannels(int /*direction*/) const override
    {
        return d_model == "pluto" ? 1 : 2;
    }
    std::vector<std::string> getStreamFormats(int /*direction*/,
                                              size_t /*channel*/) const override
    {
        return {SOAPY_SDR_CF32};
    }
    size_t getStreamMTU(SoapySDR::Stream* /*stream*/) const override { return 4096; }

    SoapySDR::RangeList getSampleRateRange(int /*direction*/, size_t /*channel*/) const override
    {
        return {{1e5, 61.44e6}};
    }
    void setSampleRate(int /*direction*/, size_t /*channel*/, double rate) override
    {
        d_rate = rate;
    }
    double getSampleRate(int /*direction*/, size_t /*channel*/) const override
    {
        return d_rate;
    }

    SoapySDR::Range getGainRange(int direction, size_t /*channel*/) const override
    {
        return d_is_bladerf && direction == SOAPY_SDR_TX ? SoapySDR::Range(-23.75, 66)
                                                         : SoapySDR::Range(-12, 64);
    }
    void setGain(int direction, size_t channel, double gain) override
    {
        note(direction, channel, "gain", gain);
    }

    // SoapyLMS7 ignores the arguments. SoapyBladeRF lists none, so GNU Radio refuses them.
    SoapySDR::ArgInfoList getFrequencyArgsInfo(int /*direction*/,
                                               size_t /*channel*/) const override
    {
        SoapySDR::ArgInfo offset;
        offset.key = "OFFSET";
        return d_is_bladerf ? SoapySDR::ArgInfoList{} : SoapySDR::ArgInfoList{offset};
    }
    SoapySDR::RangeList getFrequencyRange(int /*direction*/, size_t /*channel*/) const override
    {
        return {{0, d_is_bladerf ? 6e9 : 3.8e9}};
    }
    void setFrequency(int direction, size_t channel, double frequency,
                      const SoapySDR::Kwargs& /*arguments*/) override
    {
        if (frequency > getFrequencyRange(direction, channel)[0].maximum())
            throw std::runtime_error("setFrequency() failed");
        note(direction, channel, "RF", frequency);
        const std::lock_guard lock(d_mutex);
        d_frequencies[direction] = frequency;
    }

    std::vector<std::string> listAntennas(int direction, size_t /*channel*/) const override
    {
        using names = std::vector<std::string>;
        if (direction == SOAPY_SDR_TX)
            return d_is_bladerf ? names{"TX"} : names{"NONE", "BAND1", "BAND2"};
        return d_is_bladerf ? names{"RX"} : names{"NONE", "LNAH", "LNAL", "LNAW", "LB1", "LB2"};
    }
    void setAntenna(int direction, size_t channel, const std::string& name) override
    {
        note(direction, channel, "antenna", name);
        d_antennas[direction][channel] = name;
    }
    std::string getAntenna(int direction, size_t channel) const override
    {
        return d_antennas[direction][channel];
    }

    SoapySDR::Stream* setupStream(int direction, const std::string& /*format*/,
                                  const channel_list& channels,
                                  const SoapySDR::Kwargs& /*arguments*/) override
    {
        const std::lock_guard lock(d_mutex);
        if (++d_setups == d_failing_setup)
            throw std::runtime_error("the loopback's stream is busy");
        advance();
        d_channels[direction] = channels;
        return reinterpret_cast<SoapySDR::Stream*>(&d_channels[direction]);
    }

    int activateStream(SoapySDR::Stream* stream, int flags, long long /*time*/,
                       size_t /*count*/) override
    {
        const channel_list* channels = reinterpret_cast<channel_list*>(stream);
        if (d_model == "usrp" && channels == &d_channels[SOAPY_SDR_RX] &&
            channels->size() > 1 && !(flags & SOAPY_SDR_HAS_TIME))
            throw std::runtime_error(
                "RuntimeError: Invalid recv stream command - stream now on multiple channels "
                "in a single streamer will fail to time align.");
        return 0;
    }

    void closeStream(SoapySDR::Stream* stream) override
    {
        const std::lock_guard lock(d_mutex);
        advance();
        auto* channels = reinterpret_cast<channel_list*>(stream);
        channels->clear();
        if (channels == &d_channels[SOAPY_SDR_RX])
            return d_received.clear();
        d_queued.clear();
        d_buffer.clear();
    }

    int writeStream(SoapySDR::Stream* /*stream*/, const void* const* buffers, size_t count,
                    int& flags, long long /*time*/, long timeout) override
    {
        std::unique_lock lock(d_mutex);
        advance();
        if (d_stalls || d_queued.size() > fifo_samples) {
            lock.unlock();
            std::this_thread::sleep_for(std::chrono::microseconds(timeout));
            return SOAPY_SDR_TIMEOUT;
        }
        const size_t buffer_samples = d_is_bladerf ? 2048 : 510;
        const bool flushes = !d_is_bladerf && flags & SOAPY_SDR_END_BURST;
        for (size_t i = 0; i < count || (flushes && !d_buffer.empty()); i++) {
            sample_pair& pair = d_buffer.emplace_back();
            for (size_t port = 0; i < count && port < d_channels[SOAPY_SDR_TX].size(); port++)
                pair[port] = static_cast<const sample*>(buffers[port])[i];
            if (d_buffer.size() == buffer_samples) {
                d_queued.insert(d_queued.end(), d_buffer.begin(), d_buffer.end());
                d_buffer.clear();
            }
        }
        return static_cast<int>(count);
    }

    int readStream(SoapySDR::Stream* /*stream*/, void* const* buffers, size_t count,
                   int& /*flags*/, long long& /*time*/, long /*timeout*/) override
    {
        std::unique_lock lock(d_mutex);
        for (advance(); d_received.size() < count + overflow_loss; advance()) {
            lock.unlock();
            std::this_thread::sleep_for(std::chrono::milliseconds(2));
            lock.lock();
        }
        if (d_overflow && d_since_overflow > d_overflow) {
            d_since_overflow = 0;
            d_received.erase(d_received.begin(), d_received.begin() + overflow_loss);
            return SOAPY_SDR_OVERFLOW;
        }
        for (size_t i = 0; i < count; i++, d_received.pop_front())
            for (size_t port = 0; port < d_channels[SOAPY_SDR_RX].size(); port++)
                static_cast<sample*>(buffers[port])[i] = d_received.front()[port];
        d_since_overflow += count;
        return static_cast<int>(count);
    }

private:
    template <typename Value>
    static void note(int direction, size_t channel, const std::string& name, const Value& value)
    {
        std::cerr << (direction == SOAPY_SDR_TX ? "tx" : "rx") << channel << ' ' << name << ' '
                  << value << '\n';
    }

    // Plays the air up to now.
    void advance()
    {
        const auto now = std::chrono::steady_clock::now();
        d_due += d_rate * std::chrono::duration<double>(now - d_played).count();
        d_played = now;
        for (; d_due >= 1; d_due--) {
            sample_pair sent{};
            if (!d_queued.empty()) {
                sent = d_queued.front();
                d_queued.pop_front();
                for (sample& value : sent)
                    value *= sample(std::polar(1.0, d_phase));
            }
            d_phase +=
                2 * M_PI * (d_frequencies[SOAPY_SDR_TX] - d_frequencies[SOAPY_SDR_RX]) / d_rate;
            if (!d_channels[SOAPY_SDR_RX].empty() && d_received.size() < fifo_samples)
                d_received.push_back({sent[0] + sample(0, 0.4F) * sent[1] + noise(),
                                      0.3F * sent[0] - sent[1] + noise()});
        }
    }

    sample noise() { return {d_noise(d_random), d_noise(d_random)}; }

    const std::string d_model;
    const bool d_is_bladerf, d_stalls;
    const size_t d_overflow, d_failing_setup;
    std::mutex d_mutex;
    double d_rate = 0, d_due = 0, d_phase = 0;
    std::array<double, 2> d_frequencies{};
    // Those that a LimeSDR-USB starts on, by direction and channel.
    std::array<std::array<std::string, 2>, 2> d_antennas{
        {{"BAND1", "BAND1"}, {"LNAL", "LNAL"}}};
    std::chrono::steady_clock::time_point d_played = std::chrono::steady_clock::now();
    std::array<channel_list, 2> d_channels; // by direction; empty while closed
    std::vector<sample_pair> d_buffer;
    std::deque<sample_pair> d_queued, d_received;
    size_t d_setups = 0, d_since_overflow = 0;
    std::minstd_rand d_random{1};
    std::uniform_real_distribution<float> d_noise{-0.005F, 0.005F};
};

const SoapySDR::Registry registration(
    "mimodet_loopback",
    [](const SoapySDR::Kwargs& arguments) { return SoapySDR::KwargsList{arguments}; },
    [](const SoapySDR::Kwargs& arguments) -> SoapySDR::Device* {
        return new loopback(arguments);
    },
    SOAPY_SDR_ABI_VERSION);

} // namespace
