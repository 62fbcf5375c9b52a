// SPDX-License-Identifier: GPL-3.0-or-later
// The fec_decoder block around another way to decode its frames.
#pragma once

#include <functional>
#include <gnuradio/mimodet/fec.h>

namespace gr::mimodet
{

// Takes the LLRs of some frames, in the order of the coded bits, and may use them up. `first`
// is where they start in the block's input.
using frame_decoder =
    std::function<void(uint64_t first, size_t frames, float* llrs, uint8_t* bits)>;

fec_decoder::sptr make_decoder_block(const codec_sptr& codec,
                                     const fec_decoder_options& options, frame_decoder decode);

} // namespace gr::mimodet
