// SPDX-License-Identifier: GPL-3.0-or-later
// GNU Radio's CRCs, lent to the kernel.
#pragma once

#include "coding/crc.h"
#include <gnuradio/digital/crc.h>

namespace gr::mimodet
{

// The CRC of IEEE 802.3, which Wi-Fi's FCS and the link's payload both use.
inline gr::digital::crc make_crc32()
{
    return {32, 0x04c11db7, 0xffffffff, 0xffffffff, true, true};
}

// The caller keeps `crc`.
inline lent_crc lend(gr::digital::crc& crc)
{
    return {[](void* context, const uint8_t* bytes, size_t count) -> uint64_t {
                return static_cast<gr::digital::crc*>(context)->compute(bytes, count);
            },
            &crc};
}

} // namespace gr::mimodet
