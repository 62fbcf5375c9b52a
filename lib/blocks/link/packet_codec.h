// SPDX-License-Identifier: GPL-3.0-or-later
// A frame's header and payload to coded bits and back, with GNU Radio's CRC.
#pragma once

#include "link/frame.h"
#include <gnuradio/digital/crc.h>

namespace gr::mimodet
{

using byte_vector = std::vector<uint8_t>;

class packet_codec
{
public:
    packet_codec();

    // A byte for each coded bit.
    byte_vector encode_header(const frame_header& header);
    byte_vector encode_payload(const byte_vector& payload, bool coded);

    // Each returns whether the CRC holds.
    bool decode_header(const float* llrs, frame_header& header);
    bool decode_payload(const float* llrs, const frame_header& header, double llr_clip,
                        byte_vector& payload);

    static byte_vector bits_of(const byte_vector& bytes);

private:
    byte_vector with_check(byte_vector bytes, size_t check_bytes);
    byte_vector encode(const byte_vector& bytes, size_t check_bytes, bool coded);
    bool decode(const float* llrs, double llr_clip, size_t check_bytes, bool coded,
                byte_vector& bytes);

    gr::digital::crc d_crc16, d_crc32;
};

} // namespace gr::mimodet
