/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Labels to and from the forms that streams carry them in. Bits go most significant first. */
#pragma once

#include "common/samples.h"
#include <mimodet/common.h>
#include <string.h>

typedef enum {
    LABELS_AS_BITS,  /* a byte for each bit; only its lowest bit counts */
    LABELS_AS_BYTES, /* for up to 256 points */
    LABELS_AS_INTS
} label_form;

typedef struct {
    label_form form;
    int cycle; /* the labels take these sizes in turn */
    int bits[MIMODET_MAX_DIMENSIONS / 2];
} label_format;

/* Gathers the lowest bits of eight bytes, by one product. */
static inline uint8_t byte_of_bits(const uint8_t* bits)
{
    const uint64_t weights =
        __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? 0x8040201008040201 : 0x0102040810204080;
    uint64_t eight;
    memcpy(&eight, bits, sizeof eight);
    return (uint8_t)((eight & 0x0101010101010101) * weights >> 56);
}

/* Drops any bits above the label's own, so no input gives an invalid label. */
STAGE_API void read_labels(const label_format* format, const void* items, size_t count,
                           int32_t* labels);
STAGE_API void write_labels(const label_format* format, const int32_t* labels, size_t count,
                            void* items);

/* From `count` bytes to a byte for each of their bits. */
STAGE_API void unpack_bytes(const uint8_t* bytes, size_t count, uint8_t* bits);

/* The bits that are set in any of the bytes. Above 1, they are no stream of single bits. */
STAGE_API uint8_t bits_in_use(const uint8_t* bytes, size_t count);

/* From `stride` LLRs for each of `count` labels to only their own. */
STAGE_API void drop_padding(const label_format* format, const float* padded, int stride,
                            size_t count, float* llrs);

/* x (periods, subcarriers, slots, antennas) -> one (periods, slots, subcarriers) for each
 * antenna. */
STAGE_API void split_antennas(const sample* x, size_t periods, size_t subcarriers, int slots,
                              int antennas, sample* const* out);

/* Spreads `items` of `count` values, in place, to these indices of vectors of `vlen`. The
 * others are zero. `scratch` holds `count` values. */
STAGE_API void allocate_carriers(const int32_t* carriers, size_t count, size_t vlen,
                                 size_t items, sample* scratch, sample* values);
