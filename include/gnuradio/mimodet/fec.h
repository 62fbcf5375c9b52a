/* SPDX-License-Identifier: GPL-3.0-or-later */
/// \file
/// A codec with an interleaver, for the two ends of a coded link.
#ifndef INCLUDED_MIMODET_FEC_H
#define INCLUDED_MIMODET_FEC_H

#include <gnuradio/block.h>
#include <gnuradio/mimodet/scheme.h>
#include <mimodet/codec.h>
#include <mimodet/detector.h>

namespace gr::mimodet
{

/// The coded bits in a frame of "conv" and of "ldpc".
constexpr int fec_coded_bits = 1800;

/// Owns a codec of the C API. Copies share it.
using codec_sptr = std::shared_ptr<const mimodet_codec>;

/// Makes a codec. It takes the names of mimodet_codec_create(), and "ldpc" for the matrix
/// n_1800_k_0902_gap_28 that GNU Radio installs.
/// \throws std::invalid_argument for a wrong name or file
GR_MIMODET_API codec_sptr make_codec(const std::string& name);

/// Both ends need the same.
struct fec_options {
    std::string codec = "conv"; ///< a name or a path for make_codec()
    std::string length_tag =
        default_length_tag; ///< the key of the tags that give packets' lengths
};

/// What the decoder takes.
struct fec_decoder_options : fec_options {
    std::string input = "llr"; ///< "llr" (floats), or "bits" (bytes) for hard decisions
    /// Must be positive. It has no effect, as the decoders take LLRs of any size.
    double llr_clip = MIMODET_DEFAULT_LLR_CLIP;
    int iterations = MIMODET_DEFAULT_LDPC_ITERATIONS; ///< of an LDPC code, at most
};

/// Frames of the codec's k bits in; its n coded bits out for each, interleaved.
class GR_MIMODET_API fec_encoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<fec_encoder>; ///< how a flowgraph holds the block

    /// Makes the block.
    /// \throws std::invalid_argument for a wrong option, which it names
    static sptr make(const fec_options& options = {});

    /// The same with a codec that is already made, in place of fec_options::codec.
    static sptr make(const codec_sptr& codec, const fec_options& options);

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

    /// The same with a codec that is already made, in place of fec_options::codec.
    static sptr make(const codec_sptr& codec, const fec_decoder_options& options);
};

} // namespace gr::mimodet

#endif
