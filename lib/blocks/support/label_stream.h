// SPDX-License-Identifier: GPL-3.0-or-later
// A stream of a scheme's data, as bits or as labels.
#pragma once

#include "checks.h"
#include "streams/bits.h"
#include <gnuradio/mimodet/scheme.h>
#include <numeric>

namespace gr::mimodet
{

struct label_stream : label_format {
    int symbols; // of a codeword

    label_stream(const scheme& scheme, bool as_bits) : label_format()
    {
        form = as_bits                         ? LABELS_AS_BITS
               : scheme.bits_per_symbol() <= 8 ? LABELS_AS_BYTES
                                               : LABELS_AS_INTS;
        set_sizes(scheme);
    }

    label_stream(const scheme& scheme, const std::string& input)
        : label_stream(scheme, one_of("input", input, {"bits", "labels"}) == "bits")
    {
    }

    // The form stays, since a port cannot change its size.
    void set_sizes(const scheme& scheme)
    {
        symbols = scheme.symbols_per_codeword();
        cycle = 1;
        for (int symbol = 0; symbol < symbols; symbol++)
            if ((bits[symbol] = scheme.bits_of_symbol(symbol)) != bits[0])
                cycle = symbols;
    }

    int item_size() const { return form == LABELS_AS_INTS ? sizeof(int32_t) : 1; }
    int bits_per_codeword() const
    {
        return std::accumulate(bits, bits + cycle, 0) * (symbols / cycle);
    }
    int items_per_codeword() const
    {
        return form == LABELS_AS_BITS ? bits_per_codeword() : symbols;
    }
};

} // namespace gr::mimodet
