// SPDX-License-Identifier: GPL-3.0-or-later
// A worker's part in the link's receiver: from a frame's samples to its messages and counts.
#pragma once

#include "frames/frame_job.h"
#include "frames/owned_fft.h"
#include "link/payload_decoder.h"
#include "link_blocks.h"
#include "link_codec.h"
#include <volk/volk_malloc.h>

namespace gr::mimodet
{

struct link_job : frame_job {
    acquired_frame frame{};
    decoding_effort effort{};
    bool wants_changes = false;
    bool is_good = false;
    bool is_hard = false; // the detector had no LLRs for it
    double snr_db = 0, clock_ppm = 0;
    payload_changes changes{};
    bit_counts counts{};
};

class link_decoder
{
public:
    // The caller keeps `format`.
    link_decoder(const frame_format* format, const frame_receiver_options& options);

    void decode(link_job& job);

private:
    static void ask_user(void* decoder, const codeword_grid* grid, const float* priors,
                         float* llrs);
    pmt::pmt_t codewords_of(const link_job& job, const pmt::pmt_t& details);

    const frame_format* const d_format;
    const user_detector d_detect;
    const owned_fft d_fft{FFT_SIZE};
    const std::unique_ptr<payload_reader, void (*)(payload_reader*)> d_reader;
    detector_bank d_bank;
    link_codec d_codec;
    const std::unique_ptr<payload_decoder, void (*)(void*)> d_decoder;
};

} // namespace gr::mimodet
