// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/digital/crc.h>

namespace gr::mimodet
{

// That of IEEE 802.3, which Wi-Fi's FCS and the link's payload both use.
inline gr::digital::crc make_crc32()
{
    return {32, 0x04c11db7, 0xffffffff, 0xffffffff, true, true};
}

} // namespace gr::mimodet
