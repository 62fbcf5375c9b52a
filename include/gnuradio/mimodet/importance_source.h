/* SPDX-License-Identifier: GPL-3.0-or-later */
/// \file
/// The block that draws a link's rare errors.
#ifndef INCLUDED_MIMODET_IMPORTANCE_SOURCE_H
#define INCLUDED_MIMODET_IMPORTANCE_SOURCE_H

#include <gnuradio/mimodet/fec.h>

namespace gr::mimodet
{

/// The link. The fields that fading_channel_options also has mean the same.
struct importance_source_options {
    double snr_db = 20;          ///< mean signal over noise at each receive antenna
    std::string output = "bits"; ///< the form of the data: "bits" or "labels"
    double tx_correlation = 0;   ///< of neighbouring transmit antennas
    double rx_correlation = 0;   ///< of neighbouring receive antennas
    double csi_error = 0;        ///< the variance added to the reported channel
    double tx_evm = 0;           ///< the transmitter's RMS error, as a fraction
    bool tell_detector = false;  ///< tags the first antenna with those two
    uint64_t seed = 0;           ///< the same seed gives the same draws
    uint64_t limit = 0;          ///< if set, it ends after so many codewords
};

/// A transmitter and flat Rayleigh fading in one, by importance sampling. Its outputs are the
/// data, the receive antennas, the channel, and a weight (a double) for each codeword or frame.
/// An error_counter that takes the weights gives the true error rates.
class GR_MIMODET_API importance_source : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<importance_source>; ///< how a flowgraph holds the block

    /// Makes the block. With a `codec`, it sends frames as fec_encoder does, and each channel
    /// lasts for the fewest codewords that hold whole frames.
    /// \throws std::invalid_argument for a wrong option, which it names
    static sptr make(const scheme& scheme, const importance_source_options& options = {},
                     const codec_sptr& codec = nullptr);

    /// The variance of one complex noise sample.
    virtual double noise_var() const = 0;
    /// The codewords that share a channel, which is the detector's `hold`.
    virtual int hold() const = 0;
};

} // namespace gr::mimodet

#endif
