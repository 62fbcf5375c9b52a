// SPDX-License-Identifier: GPL-3.0-or-later
// The kernel's packet codec, with the CRCs that it borrows.
#pragma once

#include "frames/lent_crc.h"
#include "link/packet_codec.h"
#include "support/checks.h"

namespace gr::mimodet
{

using byte_vector = std::vector<uint8_t>;

class link_codec
{
public:
    packet_codec* get() const { return d_codec.get(); }

private:
    gr::digital::crc d_crc16{16, 0x1021, 0xffff, 0, false, false}, d_crc32 = make_crc32();
    const lent_crc d_lent_crc16 = lend(d_crc16), d_lent_crc32 = lend(d_crc32);
    const std::unique_ptr<packet_codec, void (*)(packet_codec*)> d_codec{
        allocated(packet_codec_create(&d_lent_crc16, &d_lent_crc32)), packet_codec_destroy};
};

} // namespace gr::mimodet
