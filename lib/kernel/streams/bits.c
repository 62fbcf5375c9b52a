/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "streams/bits.h"

#include <string.h>

#define BIT(value, position) ((value) >> (7 - (position)) & 1)
#define BYTE(v)                                                                                \
    {                                                                                          \
        BIT(v, 0), BIT(v, 1), BIT(v, 2), BIT(v, 3), BIT(v, 4), BIT(v, 5), BIT(v, 6), BIT(v, 7) \
    }
#define BYTES_4(v) BYTE(v), BYTE((v) + 1), BYTE((v) + 2), BYTE((v) + 3)
#define BYTES_16(v) BYTES_4(v), BYTES_4((v) + 4), BYTES_4((v) + 8), BYTES_4((v) + 12)
#define BYTES_64(v) BYTES_16(v), BYTES_16((v) + 16), BYTES_16((v) + 32), BYTES_16((v) + 48)

/* A read may run into the spare row at the end. */
static const uint8_t bits_of_byte[256 + 1][8] = {BYTES_64(0), BYTES_64(64), BYTES_64(128),
                                                 BYTES_64(192)};

static void pack(int bits, const uint8_t* restrict bytes, size_t count,
                 int32_t* restrict labels)
{
    size_t i = 0;
    for (; bits == 1 && i < count; i++)
        labels[i] = bytes[i] & 1;
    /* Eight bytes at once; the excess belongs to the next labels. */
    for (; bits <= 8 && i + 8 < count; i++)
        labels[i] = byte_of_bits(bytes + i * bits) >> (8 - bits);
    for (; i < count; i++) {
        labels[i] = 0;
        for (int bit = 0; bit < bits; bit++)
            labels[i] = labels[i] << 1 | (bytes[i * bits + bit] & 1);
    }
}

static void read_of_one_size(label_form form, int bits, const void* items, size_t count,
                             int32_t* labels)
{
    const uint8_t* bytes = items;
    const int32_t mask = (1 << bits) - 1;
    for (size_t i = 0; form == LABELS_AS_INTS && i < count; i++)
        labels[i] = ((const int32_t*)items)[i] & mask;
    for (size_t i = 0; form == LABELS_AS_BYTES && i < count; i++)
        labels[i] = bytes[i] & mask;
    if (form == LABELS_AS_BITS)
        pack(bits, bytes, count, labels);
}

void read_labels(const label_format* format, const void* items, size_t count, int32_t* labels)
{
    if (format->cycle == 1) {
        read_of_one_size(format->form, format->bits[0], items, count, labels);
        return;
    }
    const char* next = items;
    for (size_t i = 0; i < count;) {
        for (const int* bits = format->bits; bits < format->bits + format->cycle; bits++) {
            read_of_one_size(format->form, *bits, next, 1, labels + i++);
            next += format->form == LABELS_AS_BITS   ? *bits
                    : format->form == LABELS_AS_INTS ? 4
                                                     : 1;
        }
    }
}

static void unpack(int bits, const int32_t* labels, size_t count, uint8_t* out)
{
    size_t i = 0;
    /* Eight bytes at once; the next labels write over the excess. The labels that start in the
     * last seven bytes would write past the end, so they go bit by bit. */
    const size_t slow = bits <= 8 ? 7 / (size_t)bits : count;
    const size_t quick = count > slow ? count - slow : 0;
#pragma GCC unroll 4
    for (; i < quick; i++, out += bits)
        memcpy(out, (const uint8_t*)bits_of_byte + 8 * labels[i] + 8 - bits, 8);
    for (; i < count; i++)
        for (int bit = bits - 1; bit >= 0; bit--)
            *out++ = labels[i] >> bit & 1;
}

static void unpack_in_turn(const label_format* format, const int32_t* labels, size_t count,
                           uint8_t* out)
{
    for (const int32_t* end = labels + count; labels < end;)
        for (const int* bits = format->bits; bits < format->bits + format->cycle;
             out += *bits++)
            unpack(*bits, labels++, 1, out);
}

void unpack_bytes(const uint8_t* bytes, size_t count, uint8_t* bits)
{
    for (size_t i = 0; i < count; i++)
        memcpy(bits + 8 * i, bits_of_byte[bytes[i]], 8);
}

uint8_t bits_in_use(const uint8_t* bytes, size_t count)
{
    uint8_t used = 0;
    for (size_t i = 0; i < count; i++)
        used |= bytes[i];
    return used;
}

void drop_padding(const label_format* format, const float* padded, int stride, size_t count,
                  float* llrs)
{
    for (const float* end = padded + count * stride; padded < end;)
        for (int turn = 0; turn < format->cycle; turn++, padded += stride)
            for (int bit = 0; bit < format->bits[turn]; bit++)
                *llrs++ = padded[bit];
}

void write_labels(const label_format* format, const int32_t* labels, size_t count, void* items)
{
    if (format->form == LABELS_AS_BITS && format->cycle == 1)
        unpack(format->bits[0], labels, count, items);
    else if (format->form == LABELS_AS_BITS)
        unpack_in_turn(format, labels, count, items);
    else if (format->form == LABELS_AS_INTS)
        memcpy(items, labels, count * sizeof *labels);
    else
        for (size_t i = 0; i < count; i++)
            ((uint8_t*)items)[i] = (uint8_t)labels[i];
}

void split_antennas(const sample* x, size_t periods, size_t subcarriers, int slots,
                    int antennas, sample* const* out)
{
    for (int antenna = 0; antenna < antennas; antenna++) {
        sample* to = out[antenna];
        const sample* from = x + antenna;
        if (subcarriers == 1) {
            for (size_t i = 0; i < periods * slots; i++)
                to[i] = from[i * antennas];
            continue;
        }
        for (size_t period = 0; period < periods;
             period++, from += subcarriers * slots * antennas)
            for (int slot = 0; slot < slots; slot++)
                for (size_t subcarrier = 0; subcarrier < subcarriers; subcarrier++)
                    *to++ = from[(subcarrier * slots + slot) * antennas];
    }
}

void allocate_carriers(const int32_t* carriers, size_t count, size_t vlen, size_t items,
                       sample* scratch, sample* values)
{
    /* From the last, so that nothing is written over before it is read. */
    while (items--) {
        memcpy(scratch, values + items * count, count * sizeof *values);
        memset(values + items * vlen, 0, vlen * sizeof *values);
        for (size_t i = 0; i < count; i++)
            values[items * vlen + carriers[i]] = scratch[i];
    }
}
