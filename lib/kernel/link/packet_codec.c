/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/packet_codec.h"

#include "coding/codec.h"
#include "coding/decisions.h"
#include "common/memory.h"
#include "link/ldpc_payload.h"
#include "streams/bits.h"

enum { MAX_PACKET_BYTES = MAX_PAYLOAD_BYTES + 4 };

typedef struct {
    lent_crc crc;
    size_t bytes;
} packet_check;

struct packet_codec {
    packet_check of_header, of_payload;
    /* A convolutional decoder keeps nothing but its codec, which takes each packet's length. */
    mimodet_codec fec;
    mimodet_decoder* decoder;
    ldpc_payload* ldpc;
    const float* priors;
    uint8_t bytes[MAX_PACKET_BYTES], bits[MAX_CONVOLUTIONAL_BITS];
};

packet_codec* packet_codec_create(const lent_crc* crc16, const lent_crc* crc32)
{
    packet_codec* codec = allocate(sizeof *codec);
    if (!codec)
        return NULL;
    codec->of_header = (packet_check){*crc16, 2};
    codec->of_payload = (packet_check){*crc32, 4};
    codec->fec = convolutional_codec_of(8, 1);
    codec->decoder = mimodet_decoder_create(&codec->fec);
    codec->ldpc = ldpc_payload_create();
    if (codec->decoder && codec->ldpc)
        return codec;
    packet_codec_destroy(codec);
    return NULL;
}

void packet_codec_destroy(packet_codec* codec)
{
    mimodet_decoder_destroy(codec->decoder);
    ldpc_payload_destroy(codec->ldpc);
    volk_free(codec);
}

/* The most significant byte comes first. */
static void write_check(const packet_check* check, const uint8_t* bytes, size_t length,
                        uint8_t* written)
{
    const uint64_t value = check->crc.compute(check->crc.context, bytes, length);
    for (size_t i = 0; i < check->bytes; i++)
        written[i] = (uint8_t)(value >> 8 * (check->bytes - 1 - i));
}

/* How a packet is coded. */
typedef struct {
    const packet_check* check;
    size_t length;
    convolutional_code convolutional; /* unless its k is 0 */
    const frame_header* ldpc;         /* or NULL */
} packet_coding;

static packet_coding coding_of_header(const packet_codec* codec)
{
    return (packet_coding){&codec->of_header, HEADER_BYTES, {8 * (HEADER_BYTES + 2), 1}, NULL};
}

static packet_coding coding_of_payload(const packet_codec* codec, const frame_header* header)
{
    packet_coding coding = {&codec->of_payload, header->length, {0, 0}, NULL};
    if (frame_ldpc_blocks(header))
        coding.ldpc = header;
    else if (header->coded)
        coding.convolutional = frame_convolutional_code(header);
    return coding;
}

static void encode(packet_codec* codec, packet_coding coding, const uint8_t* bytes,
                   uint8_t* coded)
{
    const convolutional_code code = coding.convolutional;
    const size_t total = 8 * (coding.length + coding.check->bytes);
    uint8_t* bits = code.k || coding.ldpc ? codec->bits : coded;
    write_check(coding.check, bytes, coding.length, codec->bytes);
    unpack_bytes(bytes, coding.length, bits);
    unpack_bytes(codec->bytes, coding.check->bytes, bits + 8 * coding.length);
    if (coding.ldpc)
        encode_ldpc_payload(codec->ldpc, coding.ldpc, bits, coded);
    if (code.k) {
        memset(bits + total, 0, code.k - total);
        codec->fec = convolutional_codec_of(code.k, code.inputs);
        mimodet_codec_encode(&codec->fec, bits, 1, coded);
    }
}

static bool decode(packet_codec* codec, packet_coding coding, const float* llrs, bool is_again,
                   uint8_t* bytes)
{
    const size_t total = coding.length + coding.check->bytes;
    codec->priors = NULL;
    if (coding.ldpc) {
        codec->priors =
            decode_ldpc_payload(codec->ldpc, coding.ldpc, llrs, is_again, codec->bits);
    } else if (coding.convolutional.k) {
        mimodet_decoding call = MIMODET_DECODING_INIT;
        call.frames = 1;
        call.llrs = llrs;
        call.bits = codec->bits;
        codec->fec =
            convolutional_codec_of(coding.convolutional.k, coding.convolutional.inputs);
        mimodet_decode(codec->decoder, &call);
    } else {
        llrs_to_bits(llrs, 8 * total, codec->bits);
    }
    for (size_t i = 0; i < total; i++)
        codec->bytes[i] = byte_of_bits(codec->bits + 8 * i);
    uint8_t expected[4];
    write_check(coding.check, codec->bytes, coding.length, expected);
    memcpy(bytes, codec->bytes, coding.length);
    return memcmp(expected, codec->bytes + coding.length, coding.check->bytes) == 0;
}

void encode_header(packet_codec* codec, const frame_header* header, uint8_t* coded)
{
    uint8_t bytes[HEADER_BYTES];
    header_to_bytes(header, bytes);
    encode(codec, coding_of_header(codec), bytes, coded);
}

void encode_payload(packet_codec* codec, const frame_header* header, const uint8_t* payload,
                    uint8_t* coded)
{
    encode(codec, coding_of_payload(codec, header), payload, coded);
}

bool decode_header(packet_codec* codec, const float* llrs, frame_header* header)
{
    uint8_t bytes[HEADER_BYTES];
    const bool is_good = decode(codec, coding_of_header(codec), llrs, false, bytes);
    *header = header_from_bytes(bytes);
    return is_good;
}

bool decode_payload(packet_codec* codec, const frame_header* header, const float* llrs,
                    bool is_again, uint8_t* payload)
{
    return decode(codec, coding_of_payload(codec, header), llrs, is_again, payload);
}

const float* payload_priors(const packet_codec* codec)
{
    return codec->priors;
}
