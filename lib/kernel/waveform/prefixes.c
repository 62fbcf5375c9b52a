/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "waveform/prefixes.h"

#include "common/arithmetic.h"
#include "common/clones.h"
#include "waveform/vectors.h"

ALSO_FOR_FMA prefix_correlation correlate_prefixes(const mimodet_waveform* layout,
                                                   const sample_window* window,
                                                   int64_t position, const sample* dc)
{
    prefix_correlation found = {0, 0};
    for (int rx = 0; layout->samples > (int64_t)cell_count(layout) && rx < window->antennas;
         rx++) {
        for (int symbol = 0; symbol < layout->symbols; symbol++) {
            /* Echoes of the symbol before reach into the prefix's start. */
            const int count = layout->cp_lens[symbol] - layout->cp_lens[symbol] / 4;
            const sample* prefix =
                window_at(window, rx, position + layout->bodies[symbol] - count);
            const sample product = inner_product(prefix + layout->subcarriers, prefix, count) -
                                   (dc ? (float)count * sample_power(dc[rx]) : 0);
            found.sum += product;
            found.scatter += power(product);
        }
    }
    return found;
}
