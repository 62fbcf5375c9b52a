// SPDX-License-Identifier: GPL-3.0-or-later
/// \file
/// A detector and an LDPC decoder that take turns on each frame.
#ifndef INCLUDED_MIMODET_ITERATIVE_RECEIVER_H
#define INCLUDED_MIMODET_ITERATIVE_RECEIVER_H

#include <gnuradio/hier_block2.h>
#include <gnuradio/mimodet/detector.h>
#include <gnuradio/mimodet/fec.h>

namespace gr::mimodet
{

/// The detector's options, and those of the loop. detector_options::output has no effect.
struct iterative_receiver_options : detector_options {
    /// The algorithm must take priors, so here the default is "lord".
    iterative_receiver_options() { algorithm = "lord"; }

    std::string codec = "wifi-1944-1/2"; ///< of an LDPC code, for make_codec()
    int passes = 4;                      ///< of detector and decoder, at most; from 1 to 64
    int decoder_iterations = MIMODET_DEFAULT_LDPC_ITERATIONS; ///< in each pass, at most
};

/// Stands in place of a detector and a fec_decoder. It has the detector's inputs, tags, message
/// ports and setters, and gives the data bits. While a frame's checks fail, it detects the
/// frame again with what the decoder has found out.
class GR_MIMODET_API iterative_receiver : virtual public gr::hier_block2
{
public:
    using sptr = std::shared_ptr<iterative_receiver>; ///< how a flowgraph holds the block

    /// Makes the block.
    /// \throws std::invalid_argument for a wrong option, which it names
    static sptr make(const scheme& scheme, const iterative_receiver_options& options = {});

    /// The same with a codec that is already made, in place of
    /// iterative_receiver_options::codec.
    static sptr make(const scheme& scheme, const codec_sptr& codec,
                     const iterative_receiver_options& options);

    /// The detector of the first pass. Its setters hold for all passes.
    virtual detector::sptr first_detector() const = 0;

    /// The detector's stats, and `frames`, `invalid_frames` and the `passes` of all frames.
    virtual pmt::pmt_t stats() const = 0;
};

} // namespace gr::mimodet

#endif
