// SPDX-License-Identifier: GPL-3.0-or-later
// The codecs that the FEC blocks offer, all of them GNU Radio's.
#pragma once

#include "checks.h"
#include "convolutional.h"
#include <fstream>
#include <gnuradio/constants.h>
#include <gnuradio/fec/ldpc_decoder.h>
#include <gnuradio/fec/ldpc_encoder.h>
#include <gnuradio/mimodet/fec.h>

namespace gr::mimodet
{

// While the LDPC decoder had a sigma, of 0.5 by default, it took 2 x as the LLR of an input x.
constexpr float ldpc_llr_scale =
    std::is_invocable_v<decltype(&gr::fec::ldpc_decoder::make), std::string, float, int> ? 0.5
                                                                                         : 1;

inline std::string ldpc_matrix()
{
    std::string path = gr::prefix() + "/share/gnuradio/fec/ldpc/n_1800_k_0902_gap_28.alist";
    if (!std::ifstream(path))
        throw std::runtime_error("the LDPC code needs " + path +
                                 ", which GNU Radio normally installs");
    return path;
}

struct frame_codec {
    int frame_bits;
    gr::fec::generic_encoder::sptr (*make_encoder)();
    gr::fec::generic_decoder::sptr (*make_decoder)();
};

inline frame_codec codec_named(const std::string& name)
{
    // The tail ends the trellis.
    constexpr int convolutional_bits = fec_coded_bits / 2 - (constraint_length - 1);
    if (one_of("codec", name, {"conv", "ldpc"}) == "conv")
        return {convolutional_bits,
                [] { return make_convolutional_encoder(convolutional_bits); },
                [] { return make_viterbi_decoder(convolutional_bits); }};
    return {902, [] { return gr::fec::ldpc_encoder::make(ldpc_matrix()); },
            [] { return gr::fec::ldpc_decoder::make(ldpc_matrix()); }};
}

} // namespace gr::mimodet
