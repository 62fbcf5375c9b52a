// SPDX-License-Identifier: GPL-3.0-or-later
// A worker's part in the link's receiver: from a frame's samples to its messages and counts.
#pragma once

#include "frames/frame_job.h"
#include "frames/lent_fft.h"
#include "link/payload.h"
#include "packet_codec.h"

namespace gr::mimodet
{

// Against a known payload. The raw ones are before the convolutional code.
struct bit_counts {
    uint64_t bits = 0, errors = 0, raw_bits = 0, raw_errors = 0;
};

struct link_job : frame_job {
    acquired_frame frame{};
    bool is_good = false;
    bool is_hard = false; // the detector had no LLRs for it
    double snr_db = 0;
    bit_counts counts;
};

class link_decoder
{
public:
    // The caller keeps `format`.
    link_decoder(const frame_format* format, const byte_vector& known_payload);

    void decode(link_job& job);

private:
    bool try_with(const link_job& job, mimodet_detector* detector);
    bool decode_payload(const link_job& job, const frame_detectors& detectors, bool is_known);
    bit_counts compare_with(const byte_vector& expected) const;
    pmt::pmt_t codewords_of(const link_job& job, const pmt::pmt_t& details);

    const frame_format* const d_format;
    gr::fft::fft_complex_fwd d_fft{FFT_SIZE};
    const lent_fft d_lent_fft = lend(d_fft);
    const std::unique_ptr<payload_reader, void (*)(payload_reader*)> d_reader;
    detector_bank d_bank;
    packet_codec d_codec;
    std::array<byte_vector, 2> d_known_bits; // without and with the code

    // Of the last try.
    const float* d_llrs = nullptr;
    byte_vector d_payload;
};

} // namespace gr::mimodet
