// SPDX-License-Identifier: GPL-3.0-or-later
/// \file
/// The scheme that every block takes, beside a struct of options. Those structs may gain fields
/// at their end.
#ifndef INCLUDED_MIMODET_SCHEME_H
#define INCLUDED_MIMODET_SCHEME_H

#include <gnuradio/mimodet/api.h>
#include <memory>
#include <mimodet/scheme.h>
#include <string>
#include <vector>

/// The GNU Radio blocks.
namespace gr::mimodet
{

/// The key that GNU Radio's tagged-stream blocks usually have.
inline constexpr const char* default_length_tag = "packet_len";

/// Owns a scheme of the C API. Copies share it.
class GR_MIMODET_API scheme
{
public:
    /// \throws std::invalid_argument for a wrong field, which it names
    explicit scheme(const mimodet_scheme_config& config);
    /// From the names of mimodet_scheme_config::constellation and mimodet_scheme_config::code.
    scheme(int n_tx, int n_rx, const std::string& constellation,
           const std::string& code = "none");

    /// The same antennas and space-time code, with one constellation for all symbols or one for
    /// each. \throws std::invalid_argument for a wrong constellation
    scheme with(const std::vector<mimodet_constellation>& constellations) const;

    /// For the C API; it lives as long as this object or a copy.
    const mimodet_scheme* get() const { return d_handle.get(); }
    /// Transmit antennas.
    int n_tx() const { return mimodet_scheme_n_tx(get()); }
    /// Receive antennas.
    int n_rx() const { return mimodet_scheme_n_rx(get()); }
    /// Channel uses of a codeword.
    int slots() const { return mimodet_scheme_slots(get()); }
    /// Constellation symbols that a codeword carries.
    int symbols_per_codeword() const { return mimodet_scheme_symbols_per_codeword(get()); }
    /// Bits of a label; the most, if the symbols' constellations differ.
    int bits_per_symbol() const { return mimodet_scheme_bits_per_symbol(get()); }
    /// Bits of one symbol's label.
    int bits_of_symbol(int symbol) const
    {
        return mimodet_scheme_bits_of_symbol(get(), symbol);
    }
    /// Es, the mean of |point|^2.
    double symbol_energy() const { return mimodet_scheme_symbol_energy(get()); }
    /// The mean energy that all antennas together send in a slot.
    double slot_energy() const { return mimodet_scheme_slot_energy(get()); }

private:
    std::shared_ptr<mimodet_scheme> d_handle;
};

} // namespace gr::mimodet

#endif
