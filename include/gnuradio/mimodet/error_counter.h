/* SPDX-License-Identifier: GPL-3.0-or-later */
/// \file
/// The block that counts errors.
#ifndef INCLUDED_MIMODET_ERROR_COUNTER_H
#define INCLUDED_MIMODET_ERROR_COUNTER_H

#include <gnuradio/block.h>
#include <gnuradio/mimodet/scheme.h>

namespace gr::mimodet
{

/// What the error counter compares, and how it groups the errors.
struct error_counter_options {
    /// As encoder_options::input, or "packed" for eight bits in a byte, the first at the top.
    std::string input = "bits";
    int frame_bits = 0; ///< if set, FEC frames of this many bits are counted, not codewords
    int hold = 1;       ///< codewords or frames in a coherence interval
    uint64_t limit = 0; ///< if set, only the first so many codewords or frames count
    /// Finds the detected data's delay, and its place again after a loss. Without it, the
    /// counter pairs the items in order, and warns if they are out of step.
    bool align = false;
    /// Adds input 2, for the weights of an importance_source. The rates are then weighted.
    bool weighted = false;
};

/// Counts errors between sent data on input 0 and detected data on input 1. The optional output
/// is the bit error rate so far, one float a codeword.
class GR_MIMODET_API error_counter : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<error_counter>; ///< how a flowgraph holds the block

    /// Makes the block.
    /// \throws std::invalid_argument for a wrong option, which it names
    static sptr make(const scheme& scheme, const error_counter_options& options = {});

    /// A dictionary of the totals, the errors, the rates `ber`, `ser` and `cer`, and a tuple
    /// `bit_errors_by_stream`, which is empty for frames. It also has `lost_bits`,
    /// `extra_bits`, `delay`, `out_of_step`, `in_doubt` and `wrong_input`, which
    /// docs/measuring.md explains. docs/rare-errors.md has the keys of a weighted counter.
    virtual pmt::pmt_t counts() const = 0;
    /// Starts counting afresh.
    virtual void reset() = 0;
};

} // namespace gr::mimodet

#endif
