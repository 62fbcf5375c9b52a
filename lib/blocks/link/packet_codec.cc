// SPDX-License-Identifier: GPL-3.0-or-later
#include "packet_codec.h"

#include "coding/convolutional.h"
#include "coding/decisions.h"
#include "frames/crc32.h"
#include "streams/bits.h"

namespace gr::mimodet
{

constexpr label_format bytes_as_bits{LABELS_AS_BITS, 1, {8}};

packet_codec::packet_codec()
    : d_crc16(16, 0x1021, 0xffff, 0, false, false), d_crc32(make_crc32())
{
}

byte_vector packet_codec::bits_of(const byte_vector& bytes)
{
    const std::vector<int32_t> labels(bytes.begin(), bytes.end());
    byte_vector bits(8 * bytes.size());
    write_labels(&bytes_as_bits, labels.data(), labels.size(), bits.data());
    return bits;
}

byte_vector packet_codec::with_check(byte_vector bytes, size_t check_bytes)
{
    const uint64_t check = (check_bytes == 2 ? d_crc16 : d_crc32).compute(bytes);
    while (check_bytes-- > 0)
        bytes.push_back(static_cast<uint8_t>(check >> 8 * check_bytes));
    return bytes;
}

byte_vector packet_codec::encode(const byte_vector& bytes, size_t check_bytes, bool coded)
{
    byte_vector bits = bits_of(with_check(bytes, check_bytes));
    if (!coded)
        return bits;
    byte_vector coded_bits(2 * (bits.size() + VITERBI_TAIL_BITS));
    convolutional_encode(bits.data(), bits.size(), coded_bits.data());
    return coded_bits;
}

bool packet_codec::decode(const float* llrs, double llr_clip, size_t check_bytes, bool coded,
                          byte_vector& bytes)
{
    byte_vector checked(bytes.size() + check_bytes);
    const size_t count = 8 * checked.size();
    if (coded) {
        std::vector<int8_t> soft(2 * (count + VITERBI_TAIL_BITS));
        llrs_to_soft_bits(llrs, soft.size(), llr_clip, soft.data());
        viterbi_decode(soft.data(), count, checked.data());
    } else {
        byte_vector bits(count);
        std::vector<int32_t> labels(checked.size());
        llrs_to_bits(llrs, count, bits.data());
        read_labels(&bytes_as_bits, bits.data(), labels.size(), labels.data());
        std::copy(labels.begin(), labels.end(), checked.begin());
    }
    std::copy_n(checked.begin(), bytes.size(), bytes.begin());
    return with_check(bytes, check_bytes) == checked;
}

byte_vector packet_codec::encode_header(const frame_header& header)
{
    byte_vector bytes(HEADER_BYTES);
    header_to_bytes(&header, bytes.data());
    return encode(bytes, 2, true);
}

byte_vector packet_codec::encode_payload(const byte_vector& payload, bool coded)
{
    return encode(payload, 4, coded);
}

bool packet_codec::decode_header(const float* llrs, frame_header& header)
{
    byte_vector bytes(HEADER_BYTES);
    const bool good = decode(llrs, INFINITY, 2, true, bytes);
    header = header_from_bytes(bytes.data());
    return good;
}

bool packet_codec::decode_payload(const float* llrs, const frame_header& header,
                                  double llr_clip, byte_vector& payload)
{
    payload.resize(header.length);
    return decode(llrs, llr_clip, 4, header.coded, payload);
}

} // namespace gr::mimodet
