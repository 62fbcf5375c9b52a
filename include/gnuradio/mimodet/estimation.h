/* SPDX-License-Identifier: GPL-3.0-or-later */
/// \file
/// The blocks that send a training sequence and estimate the channel from it.
#ifndef INCLUDED_MIMODET_ESTIMATION_H
#define INCLUDED_MIMODET_ESTIMATION_H

#include <gnuradio/block.h>
#include <gnuradio/mimodet/scheme.h>

namespace gr::mimodet
{

/// Both ends need the same options, and the detector the same hold and vlen.
struct pilot_options {
    int hold = 64;   ///< periods after each training sequence
    int vlen = 1;    ///< subcarriers: the samples of an item
    int repeats = 2; ///< a training sequence has repeats * n_tx items
    std::string length_tag =
        default_length_tag; ///< the key of the tags that give packets' lengths
};

/// Puts a training sequence of orthogonal pilots before every `hold` periods. The transmit
/// antennas go in and come out.
class GR_MIMODET_API pilot_inserter : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<pilot_inserter>; ///< how a flowgraph holds the block

    /// Makes the block.
    /// \throws std::invalid_argument for a wrong option, which it names
    static sptr make(const scheme& scheme, const pilot_options& options = {});
};

/// Least-squares channel estimation. The receive antennas go in. Out come the antennas without
/// their pilots, then the channel, as the detector takes them. It finds the pilots at any
/// offset, and follows a slip, within a few cycles. Up to half a cycle, the output is then in
/// step again. It takes out a frequency offset that all antennas share. Output 0 carries the
/// tags `noise_var`, `tx_evm`, `csi_error` and `channel_gain`.
class GR_MIMODET_API channel_estimator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<channel_estimator>; ///< how a flowgraph holds the block

    /// Makes the block.
    /// \throws std::invalid_argument for a wrong option, which it names
    static sptr make(const scheme& scheme, const pilot_options& options = {});
};

} // namespace gr::mimodet

#endif
