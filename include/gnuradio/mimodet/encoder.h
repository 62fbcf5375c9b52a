/* SPDX-License-Identifier: GPL-3.0-or-later */
/// \file
/// The encoder block.
#ifndef INCLUDED_MIMODET_ENCODER_H
#define INCLUDED_MIMODET_ENCODER_H

#include <gnuradio/block.h>
#include <gnuradio/mimodet/scheme.h>

namespace gr::mimodet
{

/// The encoder's streams.
struct encoder_options {
    /// "bits": a byte a bit. "labels": bytes, or 32-bit integers above 256 points.
    std::string input = "bits";
    int vlen = 1; ///< subcarriers: the samples of an item
    std::string length_tag =
        default_length_tag;        ///< the key of the tags that give packets' lengths
    std::vector<int32_t> carriers; ///< the indices that carry data, in this order; empty is all
};

/// Symbol mapping and space-time coding. Bits or labels go in. One complex stream comes out for
/// each transmit antenna, with `slots` items for each period. A `mimo_constellation` tag
/// changes the constellation, and starts a new period.
class GR_MIMODET_API encoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<encoder>; ///< how a flowgraph holds the block

    /// Makes the block.
    /// \throws std::invalid_argument for a wrong option, which it names
    static sptr make(const scheme& scheme, const encoder_options& options = {});
};

} // namespace gr::mimodet

#endif
