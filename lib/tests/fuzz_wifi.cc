// SPDX-License-Identifier: GPL-3.0-or-later
// The Wi-Fi receiver's parsers get any fields and octets, and the whole receiver gets frames
// with those fields and noise for data.
#include "fuzz_codewords.h"
#include "test_fft.h"
#include "wifi/data_decoder.h"
#include "wifi/receiver.h"
#include "wifi/schemes.h"
#include <algorithm>
#include <bitset>
#include <memory>
#include <string_view>
#include <vector>

namespace
{

using waveform = std::vector<sample>;

uint64_t with_crc(uint64_t bits, int count)
{
    return bits | uint64_t{wifi_crc8(bits, count)} << count;
}

// Codes and interleaves a field, and appends it turned by `turns`.
void append_field(uint64_t bits, const waveform& turns, waveform& values)
{
    for (size_t symbol = 0; symbol < turns.size(); symbol++) {
        values.resize(values.size() + WIFI_SIGNAL_BITS);
        for (size_t k = 0; k < WIFI_SIGNAL_BITS; k++) {
            const uint64_t history = bits << 6 >> (symbol * WIFI_SIGNAL_BITS + k) / 2;
            const bool is_one = std::bitset<7>(history & (k % 2 ? 0171 : 0133)).count() % 2;
            values[values.size() - WIFI_SIGNAL_BITS + 3 * (k % 16) + k / 16] =
                turns[symbol] * (is_one ? 1.0F : -1.0F);
        }
    }
}

waveform any_signal_fields(fuzz_input& input)
{
    const int format = input.below(3);
    const uint64_t length = 1 + input.below(input.below(40) ? 150 : 4095);
    const uint64_t l_sig = length << 5 | (format ? 11 : 8 + input.below(8));
    uint64_t later = 0;
    for (int i = 0; i < 5; i++)
        later = later << 8 | input.below(256);
    // Most fields should be ones that it decodes.
    if (input.below(4))
        later &= format == 1 ? 0x39801ff1f : 0x3f3000c08;
    waveform values;
    append_field(l_sig | std::bitset<17>(l_sig).count() % 2 << 17, {1}, values);
    append_field(with_crc(later & 0x3ffffffff, 34),
                 {format == 1 ? sample(0, 1) : 1, format ? sample(0, 1) : 1}, values);
    return values;
}

void check_mpdus(wifi_octets psdu, bool aggregated, bool vht)
{
    const uint8_t* next = psdu.bytes;
    psdu_walk walk{psdu, aggregated, vht, false};
    for (wifi_octets mpdu{}; wifi_next_mpdu(&walk, &mpdu);) {
        promise(mpdu.bytes >= next && mpdu.length > 0);
        next = mpdu.bytes + mpdu.length;
        promise(next <= psdu.bytes + psdu.length);
    }
}

void fuzz_delimiters(fuzz_input& input)
{
    std::vector<uint8_t> psdu(input.below(200), 0x4e);
    for (size_t i = 0; i + 2 < psdu.size(); i += 1 + input.below(8)) {
        const uint64_t field = with_crc(input.below(input.below(4) ? 1024 : 65536), 16);
        for (size_t byte = 0; byte < 3; byte++)
            psdu[i + byte] = static_cast<uint8_t>(field >> 8 * byte);
    }
    check_mpdus({psdu.data(), psdu.size()}, true, input.below(2) == 1);
}

void append_symbol(const spectrum& bins, int prefix, int length, waveform& signal)
{
    const spectrum samples = inverse_fft(bins);
    for (int i = -prefix; i < length; i++)
        signal.push_back(samples[(i + WIFI_FFT) % WIFI_FFT]);
}

void append_frame(fuzz_input& input, waveform& signal)
{
    constexpr std::string_view ltf = "++--++-+-++++++--++-+-++++0+--++-+-+-----++--+-+-++++";
    spectrum stf{}, bins{};
    for (int k = -26; k <= 26; k++) {
        bins[k & 63] = static_cast<float>(k ? ',' - ltf[k + 26] : 0);
        stf[k & 63] = k % 4 ? 0 : 2.0F * bins[k & 63];
    }
    append_symbol(stf, 0, WIFI_STF, signal);
    append_symbol(bins, 32, 2 * WIFI_FFT, signal);
    const waveform values = any_signal_fields(input);
    for (auto value = values.begin(); value != values.end();) {
        for (int k = -26; k <= 26; k++)
            bins[k & 63] = k == 0 ? 0 : k == 21 ? -1 : k % 7 == 0 && k % 2 ? 1 : *value++;
        append_symbol(bins, 16, WIFI_FFT, signal);
    }
    const auto level = static_cast<float>(input.mostly(5));
    for (int i = input.below(3000); i > 0; i--)
        signal.emplace_back(level * input.gaussian(), level * input.gaussian());
}

struct fuzzed_receiver {
    int n_rx;
    test_fft fft{WIFI_FFT};
    std::unique_ptr<frame_finder, void (*)(frame_finder*)> receiver{
        frame_finder_create(n_rx, fft.get()), frame_finder_destroy};
    std::unique_ptr<symbol_reader, void (*)(symbol_reader*)> reader{
        symbol_reader_create(n_rx, fft.get()), symbol_reader_destroy};
    bool found = false;

    void check(const wifi_header& header, const sample_window& samples)
    {
        static const std::shared_ptr<data_decoder> decoder(data_decoder_create(),
                                                           data_decoder_destroy);
        const wifi_mode& mode = header.mode;
        const std::shared_ptr<mimodet_scheme> scheme(
            wifi_scheme_create(wifi_layout(&mode), wifi_coding_of(&mode).modulation, n_rx),
            mimodet_scheme_destroy);
        const data_symbols* symbols = read_data_symbols(reader.get(), &samples, &header);
        const wifi_measures& own = symbols->measures;
        promise(std::isfinite(own.snr_db + own.clock_ppm + own.frequency_offset));
        demapper_start(demapper_of(decoder.get()), scheme.get(), symbols);
        const codeword_grid grid =
            gather_symbols(demapper_of(decoder.get()), 0, wifi_slots(&mode));
        const auto detector = detector_for(grid, "mmse");
        check_codewords(grid);
        check_mpdus(decode_data(decoder.get(), detector.get(), 8, 1), mode.aggregated,
                    mode.format == WIFI_VHT);
        if (mode.length % 2 && improve_channel(decoder.get(), detector.get(), 0))
            decode_data(decoder.get(), detector.get(), 8, 1);
        std::vector<int32_t> labels(size_t{1} * mode.symbols * grid.carriers * mode.streams);
        write_sent_labels(decoder.get(), labels.data());
        found = true;
    }

    void feed(const waveform& signal, size_t chunk)
    {
        for (size_t done = 0; done < signal.size();) {
            const std::vector<const sample*> antennas(n_rx, &signal[done]);
            const size_t taken = wifi_push(receiver.get(), antennas.data(),
                                           std::min(chunk, signal.size() - done));
            promise(taken > 0);
            done += taken;
            sample_window samples;
            while (const wifi_header* header = wifi_next_frame(receiver.get(), &samples))
                check(*header, samples);
        }
    }
};

} // namespace

bool fuzz_wifi(fuzz_input& input)
{
    fuzzed_receiver own{1 + input.below(4)};
    waveform signal;
    for (int frames = 1 + input.below(input.below(10) ? 2 : 12); frames > 0; frames--)
        append_frame(input, signal);
    for (int burst = input.below(2); burst > 0; burst--)
        signal[input.below(static_cast<int>(signal.size()))] =
            static_cast<float>(input.extreme());
    own.feed(signal, 1 + input.below(5000));
    while (wifi_is_within_frame(own.receiver.get()))
        own.feed(waveform(4096), 4096);
    for (int i = 0; i < 20; i++) {
        wifi_mode mode;
        waveform values = any_signal_fields(input);
        for (sample& value : values)
            value *= 10;
        if (read_signal_fields(values.data(), own.n_rx, &mode) == WIFI_DECODABLE)
            promise(mode.symbols > 0 && mode.symbols <= WIFI_MAX_SYMBOLS &&
                    8 * mode.length + (mode.ldpc ? 16 : 22) <=
                        size_t{1} * mode.symbols * wifi_data_bits_per_symbol(&mode));
        fuzz_delimiters(input);
    }
    return own.found;
}
