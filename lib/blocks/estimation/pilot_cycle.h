// SPDX-License-Identifier: GPL-3.0-or-later
// The cycle of pilots and data that the inserter and the estimator agree on.
#pragma once

#include "estimation/training.h"
#include "support/streams.h"
#include "support/tags.h"
#include <gnuradio/mimodet/estimation.h>

namespace gr::mimodet
{

class pilot_cycle
{
public:
    const std::unique_ptr<training, void (*)(training*)> known;
    const size_t vlen, pilots, data; // the last two in items; pilots come first

    pilot_cycle(const scheme& scheme, const pilot_options& options)
        : known(make_training(scheme, options), training_destroy), vlen(options.vlen),
          pilots(known->slots),
          data(static_cast<size_t>(in_range("hold", options.hold, 1, max_hold)) *
               scheme.slots())
    {
    }

    // Items with pilots from items of data, and back. A cycle's first data item gives that of
    // its first pilot, and any pilot gives the data item after it.
    uint64_t with_pilots(uint64_t item) const
    {
        return item + (item + data - 1) / data * pilots;
    }
    uint64_t without_pilots(uint64_t item) const
    {
        const uint64_t position = item % (pilots + data);
        return item / (pilots + data) * data + std::max<uint64_t>(position, pilots) - pilots;
    }

    // The value of the `mimo_pilots` tag.
    pmt::pmt_t description() const
    {
        return pmt::cons(length_value(pilots), length_value(data));
    }

private:
    static training* make_training(const scheme& scheme, const pilot_options& options)
    {
        const size_t antennas = std::max(scheme.n_rx(), scheme.n_tx());
        in_range("vlen * repeats * n_tx * max(n_tx, n_rx)",
                 antennas * checked_vlen(options.vlen) *
                     in_range("repeats", options.repeats, 2, 1024) * scheme.n_tx(),
                 1, 1 << 24);
        return allocated(training_create(scheme.n_tx(), scheme.n_rx(), options.repeats,
                                         options.vlen, scheme.slot_energy() / scheme.n_tx()));
    }
};

} // namespace gr::mimodet
