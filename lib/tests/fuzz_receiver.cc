// SPDX-License-Identifier: GPL-3.0-or-later
// Damaged frames go through the link's receiver. The fuzzer also dictates what each header
// says, which a CRC would otherwise keep from it.
#include "fuzz_codewords.h"
#include "link/frame_writer.h"
#include "link/payload.h"
#include "test_fft.h"
#include <algorithm>
#include <array>
#include <memory>
#include <vector>

namespace
{

struct bench_top {
    fuzz_input& input;
    std::unique_ptr<frame_format, void (*)(frame_format*)> format;
    test_fft fft{FFT_SIZE};

    frame_header any_header()
    {
        const int length =
            input.below(40) ? input.below(60) : input.one_of({0, 700, int{MAX_PAYLOAD_BYTES}});
        frame_header header{
            0,      format->space_time_code, input.below(MODULATIONS), input.below(2) == 1,
            length, input.below(65536),      input.below(FRAME_CODECS)};
        choose_frame_version(&header);
        return header;
    }

    // The antennas' sum.
    void append_frame(std::vector<sample>& signal)
    {
        const frame_header header = any_header();
        const size_t symbols = frame_symbols(format.get(), &header);
        const std::vector<uint8_t> bits(MAX_CODED_BITS);
        std::vector<sample> written(MAX_LINK_ANTENNAS * symbols * FFT_SIZE);
        std::array<sample*, MAX_LINK_ANTENNAS> antennas{};
        for (size_t tx = 0; tx < antennas.size(); tx++)
            antennas[tx] = &written[tx * symbols * FFT_SIZE];
        write_frame(format.get(), &header, bits.data(), bits.data(), antennas.data());
        for (size_t i = symbols * FFT_SIZE; i < written.size(); i++)
            written[i % (symbols * FFT_SIZE)] += written[i];
        for (size_t symbol = 0; symbol < symbols; symbol++) {
            spectrum bins;
            std::copy_n(&written[symbol * FFT_SIZE], FFT_SIZE, bins.begin());
            const spectrum samples = inverse_fft(bins);
            signal.insert(signal.end(), samples.end() - CP_LEN, samples.end());
            signal.insert(signal.end(), samples.begin(), samples.end());
        }
    }

    std::vector<sample> damaged(std::vector<sample> signal)
    {
        const auto gain = static_cast<float>(input.mostly(1));
        const auto noise = static_cast<float>(input.mostly(0.01));
        const auto offset = static_cast<float>(input.mostly(0));
        const sample turn = std::polar(1.0F, static_cast<float>(input.gaussian()));
        sample spur = static_cast<float>(input.below(3) ? 0 : input.mostly(3));
        for (sample& value : signal)
            value = gain * value + offset + (spur *= turn) +
                    noise * static_cast<float>(input.gaussian());
        for (int burst = input.below(3); burst > 0; burst--) {
            const int first = input.below(static_cast<int>(signal.size()));
            std::fill_n(signal.begin() + first,
                        std::min<size_t>(input.below(256), signal.size() - first),
                        input.extreme());
        }
        return signal;
    }
};

void check_frame(bench_top& bench, link_receiver* receiver)
{
    const fft_plan fft = *bench.fft;
    const std::unique_ptr<payload_reader, void (*)(payload_reader*)> reader(
        payload_reader_create(bench.format.get(), &fft), payload_reader_destroy);
    sample_window samples;
    const acquired_frame* frame = receiver_take_frame(receiver, &samples);
    const frame_measures own = demodulate_payload(reader.get(), frame, &samples);
    promise(std::isfinite(own.snr_db + own.tx_evm + own.clock_ppm + own.frequency_offset));
    measure_changes(reader.get());
    hold_channel(reader.get());
    const auto detector = detector_for(payload_codewords(reader.get(), 0, 1),
                                       bench.input.one_of({"zsd", "mmse", "kbest"}));
    if (bench.input.below(2))
        track_channel(reader.get(), detector.get());
    else if (!bench.input.below(8))
        refit_payload_channel(reader.get());
    const float* llrs = payload_llrs(reader.get(), detector.get());
    promise(std::all_of(llrs, llrs + frame_coded_bits(&frame->header),
                        [](float value) { return std::isfinite(value); }));
    check_codewords(payload_codewords(reader.get(), 0, 1));
}

bool read_frames(bench_top& bench, link_receiver* receiver)
{
    bool found = false;
    for (;;) {
        const receiver_event event = receiver_advance(receiver);
        if (event == RECEIVER_NEEDS_SAMPLES)
            return found;
        if (event == RECEIVER_HAS_HEADER) {
            const frame_header header = bench.any_header();
            promise(receiver_accept_header(receiver, &header));
            continue;
        }
        check_frame(bench, receiver);
        found = true;
    }
}

} // namespace

bool fuzz_receiver(fuzz_input& input)
{
    const int code = input.below(3);
    const int n_tx = code ? 2 : 1 + input.below(MAX_LINK_ANTENNAS);
    bench_top bench{input,
                    {frame_format_create(n_tx, 1 + input.below(MAX_LINK_ANTENNAS), code),
                     frame_format_destroy}};
    const fft_plan fft = *bench.fft;
    const std::unique_ptr<link_receiver, void (*)(link_receiver*)> receiver(
        receiver_create(bench.format.get(), &fft), receiver_destroy);

    std::vector<sample> signal;
    for (int frames = 1 + input.below(3); frames > 0; frames--) {
        bench.append_frame(signal);
        signal.resize(signal.size() - 500 + input.below(1500));
    }
    std::vector<std::vector<sample>> antennas(bench.format->ofdm.n_rx);
    std::generate(antennas.begin(), antennas.end(), [&] { return bench.damaged(signal); });
    bool found = false;
    for (size_t done = 0; done < signal.size();) {
        std::array<const sample*, MAX_LINK_ANTENNAS> next{};
        for (size_t rx = 0; rx < antennas.size(); rx++)
            next[rx] = &antennas[rx][done];
        const size_t taken =
            receiver_push(receiver.get(), next.data(),
                          std::min<size_t>(1 + input.below(5000), signal.size() - done));
        promise(taken > 0);
        done += taken;
        found = read_frames(bench, receiver.get()) || found;
    }
    return found;
}
