/* SPDX-License-Identifier: GPL-3.0-or-later */
#pragma once

#include "link/frame.h"
#include "support/checks.h"
#include <gnuradio/mimodet/scheme.h>

namespace gr::mimodet
{

using link_format = std::unique_ptr<frame_format, void (*)(frame_format*)>;

inline const scheme& checked_for_link(const scheme& scheme)
{
    in_range("n_tx, for the link,", scheme.n_tx(), 1, MAX_LINK_ANTENNAS);
    in_range("n_rx, for the link,", scheme.n_rx(), 1, MAX_LINK_ANTENNAS);
    return scheme;
}

inline link_format make_link_format(const scheme& scheme, int space_time_code)
{
    return {allocated(frame_format_create(checked_for_link(scheme).n_tx(), scheme.n_rx(),
                                          in_range("code", space_time_code, 0, 2))),
            frame_format_destroy};
}

} // namespace gr::mimodet
