/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/packet_codec.h"

#include "coding/codec.h"
#include "coding/decisions.h"
#include "common/memory.h"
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
    uint8_t bytes[MAX_PACKET_BYTES], bits[8 * MAX_PACKET_BYTES];
};

packet_codec* packet_codec_create(const lent_crc* crc16, const lent_crc* crc32)
{
    packet_codec* codec = allocate(sizeof *codec);
    if (!codec)
        return NULL;
    codec->of_header = (packet_check){*crc16, 2};
    codec->of_payload = (packet_check){*crc32, 4};
    codec->fec = convolutional_codec_of(8, 1);
    if ((codec->decoder = mimodet_decoder_create(&codec->fec)))
        return codec;
    volk_free(codec);
    return NULL;
}

void packet_codec_destroy(packet_codec* codec)
{
    mimodet_decoder_destroy(codec->decoder);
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

static void encode(packet_codec* codec, const packet_check* check, const uint8_t* bytes,
                   size_t length, bool has_fec, uint8_t* coded)
{
    uint8_t* bits = has_fec ? codec->bits : coded;
    write_check(check, bytes, length, codec->bytes);
    unpack_bytes(bytes, length, bits);
    unpack_bytes(codec->bytes, check->bytes, bits + 8 * length);
    if (has_fec) {
        codec->fec = convolutional_codec_of(8 * (length + check->bytes), 1);
        mimodet_codec_encode(&codec->fec, bits, 1, coded);
    }
}

static bool decode(packet_codec* codec, const packet_check* check, const float* llrs,
                   size_t length, bool has_fec, uint8_t* bytes)
{
    const size_t total = length + check->bytes;
    if (has_fec) {
        mimodet_decoding call = MIMODET_DECODING_INIT;
        call.frames = 1;
        call.llrs = llrs;
        call.bits = codec->bits;
        codec->fec = convolutional_codec_of(8 * total, 1);
        mimodet_decode(codec->decoder, &call);
    } else {
        llrs_to_bits(llrs, 8 * total, codec->bits);
    }
    for (size_t i = 0; i < total; i++)
        codec->bytes[i] = byte_of_bits(codec->bits + 8 * i);
    uint8_t expected[4];
    write_check(check, codec->bytes, length, expected);
    memcpy(bytes, codec->bytes, length);
    return memcmp(expected, codec->bytes + length, check->bytes) == 0;
}

void encode_header(packet_codec* codec, const frame_header* header, uint8_t* coded)
{
    uint8_t bytes[HEADER_BYTES];
    header_to_bytes(header, bytes);
    encode(codec, &codec->of_header, bytes, HEADER_BYTES, true, coded);
}

void encode_payload(packet_codec* codec, const frame_header* header, const uint8_t* payload,
                    uint8_t* coded)
{
    encode(codec, &codec->of_payload, payload, header->length, header->coded, coded);
}

bool decode_header(packet_codec* codec, const float* llrs, frame_header* header)
{
    uint8_t bytes[HEADER_BYTES];
    const bool is_good = decode(codec, &codec->of_header, llrs, HEADER_BYTES, true, bytes);
    *header = header_from_bytes(bytes);
    return is_good;
}

bool decode_payload(packet_codec* codec, const frame_header* header, const float* llrs,
                    uint8_t* payload)
{
    return decode(codec, &codec->of_payload, llrs, header->length, header->coded, payload);
}
