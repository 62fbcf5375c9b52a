// SPDX-License-Identifier: GPL-3.0-or-later
// The rate-1/2 convolutional code of constraint length 7, by GNU Radio's encoder and Viterbi
// decoder. Each frame ends in the zero state.
#pragma once

#include <gnuradio/fec/cc_decoder.h>
#include <gnuradio/fec/cc_encoder.h>

namespace gr::mimodet
{

constexpr int constraint_length = 7;

// 133 and 171 in octal, with their bits reversed as GNU Radio wants them.
inline std::vector<int> generator_polynomials()
{
    return {109, 79};
}

inline gr::fec::generic_encoder::sptr make_convolutional_encoder(int frame_bits)
{
    return gr::fec::code::cc_encoder::make(frame_bits, constraint_length, 2,
                                           generator_polynomials(), 0, CC_TERMINATED);
}

// The end state must be given: the decoder's default guesses it, and loses frames by that.
inline gr::fec::generic_decoder::sptr make_viterbi_decoder(int frame_bits)
{
    return gr::fec::code::cc_decoder::make(frame_bits, constraint_length, 2,
                                           generator_polynomials(), 0, 0, CC_TERMINATED);
}

} // namespace gr::mimodet
