// SPDX-License-Identifier: GPL-3.0-or-later
// The OFDM stages on frames that are not the link's, against the known channel and offsets.
#include "ofdm/burst_detector.h"
#include "ofdm/demodulator.h"
#include "ofdm/synchroniser.h"
#include "ofdm/tracking.h"
#include "test.h"
#include "test_fft.h"
#include <array>
#include <memory>
#include <random>
#include <volk/volk_malloc.h>

namespace
{

using waveform = std::vector<sample>;

template <typename Stage>
std::unique_ptr<Stage, void (*)(void*)> owned_stage(Stage* stage)
{
    CPPUNIT_ASSERT(stage);
    return {stage, volk_free};
}

sample turned(double turns)
{
    return sample(std::polar(1.0, 2 * M_PI * turns));
}

// Two transmit antennas send QPSK to two receive antennas, each path with a delay of its own.
struct ofdm_frame {
    static constexpr int lead = 700, data_symbols = 12;
    static constexpr double cfo = 0.2, phase_step = 0.01; // of a subcarrier; turns a symbol

    ofdm_numerology ofdm;
    ofdm_preamble preamble;
    ofdm_pilots pilots;
    std::mt19937 random{1};
    std::unique_ptr<training, void (*)(training*)> known{
        training_create(2, 2, 2, ofdm.carriers, 1), training_destroy};
    std::array<waveform, 2> sent{}, received{}; // (symbols, carriers), and in time
    waveform pilot_values{};

    static sample gain(int rx, int tx) { return turned(0.3 * rx * tx + 0.1 * tx); }
    static int delay(int rx, int tx) { return rx + 2 * tx; }

    void fill_grid()
    {
        const int training_values = known->slots * ofdm.carriers;
        for (int tx = 0; tx < 2; tx++) {
            sent[tx].assign(known->pilots + tx * training_values,
                            known->pilots + (tx + 1) * training_values);
            for (int i = 0; i < data_symbols * ofdm.carriers; i++)
                sent[tx].push_back(turned(static_cast<double>(random() % 4) / 4));
        }
        for (int symbol = 0; symbol < data_symbols; symbol++)
            for (int pilot = 0; pilot < pilots.count; pilot++)
                for (const waveform& grid : sent)
                    pilot_values.push_back(
                        grid[training_values + symbol * ofdm.carriers + pilots.indices[pilot]]);
        pilots.max_symbols = data_symbols;
        pilots.values = pilot_values.data();
    }

    waveform modulated(int tx) const
    {
        waveform signal(lead);
        for (int n = 0; n < preamble.length; n++)
            signal.push_back(turned((2.0 * tx - 1) * n / preamble.period) * 5.0F);
        for (int symbol = 0; symbol < known->slots + data_symbols; symbol++) {
            for (int n = -ofdm.cp_len; n < ofdm.fft_len; n++) {
                sample sum = 0;
                for (int index = 0; index < ofdm.carriers; index++)
                    sum += sent[tx][symbol * ofdm.carriers + index] *
                           turned(1.0 * ofdm_carrier(&ofdm, index) * n / ofdm.fft_len);
                signal.push_back(sum * turned(phase_step * std::max(0, symbol - known->slots)));
            }
        }
        signal.resize(signal.size() + lead);
        return signal;
    }

    void transmit()
    {
        fill_grid();
        const std::array signals = {modulated(0), modulated(1)};
        std::normal_distribution<float> noise(0, 0.05F);
        for (int rx = 0; rx < 2; rx++) {
            for (int n = 0; n < static_cast<int>(signals[0].size()); n++) {
                sample sum = 0;
                for (int tx = 0; tx < 2; tx++)
                    sum += gain(rx, tx) * signals[tx][std::max(0, n - delay(rx, tx))];
                received[rx].push_back(sum * turned(cfo * n / ofdm.fft_len) + 0.5F +
                                       sample{noise(random), noise(random)});
            }
        }
    }
};

// The error of the data symbols against the estimated channel times what was sent.
double evm_after_tracking(const ofdm_frame& frame, const waveform& grid, size_t stride)
{
    const ofdm_numerology& ofdm = frame.ofdm;
    const int first = frame.known->slots * ofdm.carriers;
    const auto channel = std::make_unique<ofdm_channel>();
    const std::unique_ptr<ofdm_estimator, void (*)(ofdm_estimator*)> estimator(
        ofdm_estimator_create(&ofdm, frame.known.get()), ofdm_estimator_destroy);
    ofdm_estimate(estimator.get(), grid.data(), nullptr, stride, channel.get());
    const auto tracker = owned_stage(tracker_create(&ofdm, &frame.pilots, frame.known->slots));
    track_pilots(tracker.get(), channel.get(), &grid[first], stride, ofdm_frame::data_symbols);
    double error = 0;
    double energy = 0;
    waveform factors(ofdm.carriers);
    for (int symbol = 0; symbol < ofdm_frame::data_symbols; symbol++) {
        tracker_corrections(tracker.get(), symbol, factors.data());
        for (int i = 0; i < 2 * ofdm.carriers; i++) {
            const int at = first + symbol * ofdm.carriers + i / 2;
            const sample expected = channel->h[2 * i] * frame.sent[0][at] +
                                    channel->h[2 * i + 1] * frame.sent[1][at];
            error += std::norm(grid[i % 2 * stride + at] * factors[i / 2] - expected);
            energy += std::norm(expected);
        }
    }
    return std::sqrt(error / energy);
}

void receive(ofdm_frame frame)
{
    frame.transmit();
    const ofdm_numerology& ofdm = frame.ofdm;
    const size_t length = frame.received[0].size();
    const auto window = owned_stage(window_create(2, 2 * frame.preamble.length, length));
    for (size_t done = 0; done < length;) {
        const std::array<const sample*, 2> next = {&frame.received[0][done],
                                                   &frame.received[1][done]};
        done += window_append(window.get(), window->first, next.data(), length - done);
    }
    int64_t preamble_end = 0;
    const auto bursts = owned_stage(burst_detector_create(&frame.preamble));
    // The DC offset's onset looks like a burst too.
    while (preamble_end < ofdm_frame::lead)
        CPPUNIT_ASSERT(detect_burst(bursts.get(), window.get(), &preamble_end));

    const test_fft plan(ofdm.fft_len);
    const fft_plan& fft = *plan;
    const auto sync =
        owned_stage(synchroniser_create(&ofdm, &frame.preamble, frame.known.get(), &fft));
    ofdm_offsets offsets{};
    CPPUNIT_ASSERT(synchronise(sync.get(), window.get(), preamble_end, &offsets));
    const int64_t into_prefix = offsets.start - ofdm_frame::lead - frame.preamble.length;
    CPPUNIT_ASSERT(into_prefix >= ofdm_frame::delay(1, 1) && into_prefix <= ofdm.cp_len);
    CPPUNIT_ASSERT_DOUBLES_EQUAL(ofdm_frame::cfo, offsets.frequency * ofdm.fft_len / (2 * M_PI),
                                 0.005);

    const int symbols = frame.known->slots + ofdm_frame::data_symbols;
    const size_t stride = frame.sent[0].size();
    waveform grid(2 * stride);
    demodulate(&ofdm, &fft, window.get(), &offsets, 0, symbols, grid.data(), stride);
    CPPUNIT_ASSERT_LESS(0.03, evm_after_tracking(frame, grid, stride));
}

} // namespace

TEST(ofdm, the_sizes_of_80211n)
{
    receive({{64, 16, 56, 2, 2}, {16, 160}, {4, {7, 21, 34, 48}, 0, nullptr}});
}

TEST(ofdm, a_wider_fft_with_uneven_pilots)
{
    receive({{128, 32, 108, 2, 2}, {32, 320}, {6, {1, 29, 43, 64, 80, 106}, 0, nullptr}});
}

TEST(ofdm, a_narrow_fft_with_a_short_prefix)
{
    receive({{32, 8, 24, 2, 2}, {12, 144}, {2, {4, 19}, 0, nullptr}});
}
