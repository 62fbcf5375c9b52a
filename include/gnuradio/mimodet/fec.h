/* SPDX-License-Identifier: GPL-3.0-or-later */
/// \file
/// GNU Radio's codecs with an interleaver, scaled so that the detector's LLRs fit them.
#ifndef INCLUDED_MIMODET_FEC_H
#define INCLUDED_MIMODET_FEC_H

#include <gnuradio/block.h>
#include <gnuradio/mimodet/scheme.h>
#include <mimodet/detector.h>

namespace gr::mimodet
{

/// The length of every codec's coded frame.
constexpr int fec_coded_bits = 1800;

/// Both ends need the same.
struct fec_options {
    std::string codec = "conv"; ///< "conv" (constraint length 7) or "ldpc"; rates near 1/2
    std::string length_tag =
        default_length_tag; ///< the key of the tags that give packets' lengths
};

/// What the decoder takes.
struct fec_decoder_options : fec_options {
    std::string input = "llr"; ///< "llr" (floats), or "bits" (bytes) for hard decisions
    double llr_clip = MIMODET_DEFAULT_LLR_CLIP; ///< the detector's
};

/// Frames of frame_bits() bits in; #fec_coded_bits coded and interleaved bits out for each.
class GR_MIMODET_API fec_encoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<fec_encoder>; ///< how a flowgraph holds the block

    /// Makes the block.
    /// \throws std::invalid_argument for a wrong option, which it names
    static sptr make(const fec_options& options = {});

    /// The bits of data in one of that codec's frames.
    static int frame_bits(const std::string& codec);
};

/// Undoes fec_encoder.
class GR_MIMODET_API fec_decoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<fec_decoder>; ///< how a flowgraph holds the block

    /// Makes the block.
    /// \throws std::invalid_argument for a wrong option, which it names
    static sptr make(const fec_decoder_options& options = {});
};

} // namespace gr::mimodet

#endif
