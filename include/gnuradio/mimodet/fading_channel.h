/* SPDX-License-Identifier: GPL-3.0-or-later */
/// \file
/// The block that simulates fading and noise.
#ifndef INCLUDED_MIMODET_FADING_CHANNEL_H
#define INCLUDED_MIMODET_FADING_CHANNEL_H

#include <gnuradio/block.h>
#include <gnuradio/mimodet/scheme.h>

namespace gr::mimodet
{

/// The channel model. Ratios are linear unless their name says dB.
struct fading_channel_options {
    double snr_db = 20; ///< mean signal over noise at each receive antenna
    int hold = 1;       ///< periods in a coherence interval; a training sequence comes on top
    int vlen = 1;       ///< subcarriers: the samples of an item
    std::string csi = "stream"; ///< "stream": one more output. "tag": `mimo_csi` on output 0.
    double rician_k = 0;        ///< direct over scattered power; 0 is Rayleigh
    double tx_correlation = 0;  ///< of neighbouring transmit antennas
    double rx_correlation = 0;  ///< of neighbouring receive antennas
    double csi_error = 0; ///< the variance added to the reported channel, over its mean |h|^2
    double tx_evm = 0;    ///< the transmitter's RMS error, as a fraction
    std::vector<gr_complex> matrices; ///< (count, n_rx, n_tx), replayed in place of fading
    bool shuffle = false;             ///< draw them at random, not in turn
    uint64_t seed = 0;                ///< the same seed gives the same channels and noise
    bool channel_per_slot = false;    ///< each slot of a codeword fades on its own
    /// The largest Doppler shift, in cycles an item. The channel then changes from item to
    /// item, and is reported as it is at the start of each `hold`.
    double doppler = 0;
    /// Tags output 0 with `tx_evm` and `csi_error`, where they are not 0, so that the detector
    /// allows for them.
    bool tell_detector = false;
    /// The matrices of each measured packet, one for each of its subcarriers. `shuffle` draws
    /// `vlen` neighbours from one packet, and goes round it if it has too few. 0 is `vlen` if
    /// that divides the count, and else 1.
    int packet_subcarriers = 0;
    /// Gives the subcarriers the response of a tapped delay line: "tdl-a" to "tdl-e",
    /// "tdl-a30", "tdl-b100", "tdl-c300" or "exponential". With neither this nor `delays`, they
    /// fade independently.
    std::string profile;
    double delay_spread = 100e-9;  ///< RMS, in seconds, of "tdl-a" to "tdl-e" and "exponential"
    double spacing = 30e3;         ///< of the subcarriers, in Hz
    std::vector<double> delays;    ///< in seconds, of your own taps in place of a `profile`
    std::vector<double> powers_db; ///< of those taps; empty makes them equal
};

/// Fading with white noise. The transmit antennas go in, and the receive
/// antennas come out. Output 0 carries a `noise_var` tag whenever the noise changes.
class GR_MIMODET_API fading_channel : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<fading_channel>; ///< how a flowgraph holds the block

    /// Makes the block.
    /// \throws std::invalid_argument for a wrong option, which it names
    static sptr make(const scheme& scheme, const fading_channel_options& options = {});

    /// Sets the SNR in dB, also while the flowgraph runs.
    virtual void set_snr_db(double snr_db) = 0;
    /// The variance of one complex noise sample.
    virtual double noise_var() const = 0;
};

} // namespace gr::mimodet

#endif
