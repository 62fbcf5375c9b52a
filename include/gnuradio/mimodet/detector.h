/* SPDX-License-Identifier: GPL-3.0-or-later */
/// \file
/// The detector block.
#ifndef INCLUDED_MIMODET_DETECTOR_H
#define INCLUDED_MIMODET_DETECTOR_H

#include <gnuradio/block.h>
#include <gnuradio/mimodet/scheme.h>
#include <mimodet/detector.h>

namespace gr::mimodet
{

/// The fields of ::mimodet_options, which gives their units and defaults.
struct algorithm_options {
    /// \private
    static constexpr mimodet_options c_defaults = MIMODET_OPTIONS_INIT;

    std::string algorithm = c_defaults.algorithm; ///< a name from mimodet_algorithm_name()
    uint64_t max_nodes = c_defaults.max_nodes;    ///< a codeword; 0 is no limit
    double tx_evm = c_defaults.tx_evm;            ///< RMS, as a fraction
    std::vector<gr_complexd> noise_cov;           ///< empty, (n_rx, n_rx) or (vlen, n_rx, n_rx)
    double multiplexing_gain = c_defaults.multiplexing_gain; ///< r of the zero-spheres
    double channel_gain = c_defaults.channel_gain;           ///< mean |h|^2
    double zero_sphere_scale = c_defaults.zero_sphere_scale; ///< on their margin
    double llr_clip = c_defaults.llr_clip;                   ///< the largest |LLR|
    int kbest_width = c_defaults.kbest_width;                ///< paths at each layer
    int threads = c_defaults.threads;                        ///< that share a work call
    double csi_error = c_defaults.csi_error;                 ///< over mean |h|^2
    int lord_window = c_defaults.lord_window;                ///< levels on each axis
    int iterations = c_defaults.iterations;                  ///< of "ep" and "mmse-pic"
    std::string llr_method = c_defaults.llr_method;          ///< "max-log" or "log-map"
    double damping = c_defaults.damping;                     ///< of "ep"
};

/// The detector's algorithm and its streams.
struct detector_options : algorithm_options {
    /// "bits", "labels", "points", "llr" or "equalised". The last has each symbol's SINR on an
    /// optional second output, and is the MMSE estimate unless the algorithm is "zf".
    std::string output = "bits";
    std::string csi = "stream"; ///< how the channel comes: "stream", "tag" or "message"
    int hold = 1;               ///< periods that an item of the channel stream serves
    int vlen = 1;               ///< subcarriers: the samples of an item
    double noise_var = 0.01; ///< of one complex sample, until a tag or a message gives another
    std::string length_tag =
        default_length_tag; ///< the key of the tags that give packets' lengths
    std::vector<int32_t>
        carriers; ///< the indices that are detected, in this order; empty is all
    bool channel_per_slot = false; ///< a channel is then (vlen, slots, n_rx, n_tx)
    int cp_len = 0; ///< samples of the cyclic prefix, to follow an `ofdm_sync_carr_offset` tag
    /// Counts `nanoseconds` in the stats: the kernel's processor time in the block's own
    /// thread.
    bool count_time = false;
    /// Counts `flops`, for hard output. Each codeword is then detected again on the plain path.
    bool count_flops = false;
};

/// MIMO detection. One complex stream goes in for each receive antenna, then the channel,
/// (vlen, n_rx, n_tx) an item, if it comes as a stream. The output is flat: by period,
/// subcarrier, then symbol. A `mimo_constellation` tag changes the constellation. The setters
/// may be called while the flowgraph runs, and act from the next work call.
class GR_MIMODET_API detector : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<detector>; ///< how a flowgraph holds the block

    /// Makes the block.
    /// \throws std::invalid_argument for a wrong option, which it names
    static sptr make(const scheme& scheme, const detector_options& options = {});

    /// Replaces the algorithm and all its options. A value that a tag or message has given
    /// stays while its option is unchanged; restore_option() ends that.
    virtual void set_algorithm_options(const algorithm_options& options) = 0;
    /// Sets the variance of one complex noise sample.
    virtual void set_noise_var(double noise_var) = 0;
    /// Sets the channel, (vlen, n_rx, n_tx), when it does not come as a stream.
    virtual void set_channel(const std::vector<gr_complex>& h) = 0;

    /// The dictionary that the "stats" port publishes.
    virtual pmt::pmt_t stats() const = 0;

    /// Sets the noise variances: (n_rx), or else (vlen), or (vlen, n_rx).
    virtual void set_noise_vars(const std::vector<double>& noise_vars) = 0;

    /// Puts an option back in force that a tag or message has replaced.
    /// \param name "tx_evm", "csi_error", "channel_gain" or "noise_cov"
    virtual void restore_option(const std::string& name) = 0;
};

} // namespace gr::mimodet

#endif
