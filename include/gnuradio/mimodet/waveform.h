// SPDX-License-Identifier: GPL-3.0-or-later
/// \file
/// The blocks that send and receive any frame of mimodet/waveform.h.
#ifndef INCLUDED_MIMODET_WAVEFORM_H
#define INCLUDED_MIMODET_WAVEFORM_H

#include <gnuradio/block.h>
#include <gnuradio/mimodet/scheme.h>
#include <mimodet/waveform.h>

namespace gr::mimodet
{

/// Owns a waveform of the C API. Copies share it.
class GR_MIMODET_API waveform
{
public:
    /// \throws std::invalid_argument for a wrong field, or pilots that cannot serve
    explicit waveform(const mimodet_waveform_config& config);

    /// For the C API; it lives as long as this object or a copy.
    const mimodet_waveform* get() const { return d_handle.get(); }
    /// Of a frame.
    int symbols() const { return d_symbols; }
    /// The FFT's size.
    int subcarriers() const { return d_subcarriers; }
    /// A frame's, on each antenna.
    size_t samples() const { return mimodet_waveform_samples(get()); }
    /// That a frame holds. \throws std::invalid_argument if the scheme does not fit
    size_t codewords(const scheme& scheme) const;

private:
    std::shared_ptr<mimodet_waveform> d_handle;
    int d_symbols, d_subcarriers;
};

/// The options of waveform_modulator.
struct waveform_modulator_options {
    int gap = 0; ///< zeros after each frame
    std::string length_tag =
        default_length_tag; ///< the key of the tag that gives each frame's length; "" is none
};

/// Makes frames. The transmit antennas go in, as from an encoder, and their samples come out.
/// When the input ends, zeros fill the last frame's data.
class GR_MIMODET_API waveform_modulator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<waveform_modulator>; ///< how a flowgraph holds the block

    /// Makes the block.
    /// \throws std::invalid_argument for a wrong option, which it names
    static sptr make(const scheme& scheme, const waveform& waveform,
                     const waveform_modulator_options& options = {});
};

/// The options of waveform_receiver.
struct waveform_receiver_options {
    int passes = 2; ///< as mimodet_receiver_options::passes
    /// "samples", or "fft" for a vector of all subcarriers, by rising frequency, for each
    /// symbol. Such frames follow each other, and a length tag starts one.
    std::string input = "samples";
    /// As the detector's option. Without it, a codeword gets the mean of its slots' channels.
    bool channel_per_slot = false;
    std::string length_tag =
        default_length_tag; ///< the key of the tag that gives each frame's length; "" is none
};

/// Finds frames, and estimates their channel and noise. The receive antennas go in. Out come
/// their data cells, then a channel for each codeword, as the detector takes them. Each frame's
/// first item has the tags `noise_var`, `noise_cov`, `tx_evm` and `mimo_frame`.
class GR_MIMODET_API waveform_receiver : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<waveform_receiver>; ///< how a flowgraph holds the block

    /// Makes the block.
    /// \throws std::invalid_argument for a wrong option, which it names
    static sptr make(const scheme& scheme, const waveform& waveform,
                     const waveform_receiver_options& options = {});

    /// A dictionary of what it measured on its latest frames, from which Python's `stats()`
    /// makes its figures. The keys may change between releases.
    virtual pmt::pmt_t measurements() const = 0;
};

} // namespace gr::mimodet

#endif
