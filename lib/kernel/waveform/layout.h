/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A frame's cells and timing, and what follows from its pilots alone. */
#pragma once

#include "common/arena.h"
#include "ofdm/fft.h"
#include <mimodet/waveform.h>
#include <stdatomic.h>

enum { MAX_STREAMS = MIMODET_MAX_WAVEFORM_TX };

typedef enum { CELL_EMPTY, CELL_PILOT, CELL_DATA } cell_role;

typedef struct {
    int first, end;
} range;

static inline int length_of(range span)
{
    return span.end - span.first;
}

/* A long axis is estimated in `count` overlapping tiles of one `width`. */
typedef struct {
    range whole;
    int count, width;
} tiling;

/* The part that a tile answers for. These do not overlap. */
static inline range tile_core(const tiling* tiles, int index)
{
    const int64_t length = length_of(tiles->whole);
    return (range){tiles->whole.first + (int)(length * index / tiles->count),
                   tiles->whole.first + (int)(length * (index + 1) / tiles->count)};
}

/* The part that it learns from. */
static inline range tile_span(const tiling* tiles, int index)
{
    const range core = tile_core(tiles, index);
    int first = core.first - (tiles->width - length_of(core)) / 2;
    first = first < tiles->whole.first ? tiles->whole.first : first;
    first = first + tiles->width > tiles->whole.end ? tiles->whole.end - tiles->width : first;
    return (range){first, first + tiles->width};
}

/* A cell's index is symbol * subcarriers + subcarrier. */
struct mimodet_waveform {
    arena memory;
    atomic_int owners;
    int symbols, subcarriers, n_tx;
    sample* known;  /* (cells, n_tx), with 0 for data */
    uint8_t* roles; /* (cells), of cell_role */
    int32_t *data, *pilots;
    int data_count, pilot_count;
    range band; /* from the lowest occupied subcarrier to the highest */

    int* cp_lens;
    int usual_cp;    /* the median */
    int64_t* bodies; /* each symbol's first sample after its prefix */
    int64_t samples;
    double* times; /* of the symbols, in their mean length, from the middle of `sounding` */

    /* The fewest adjacent symbols whose pilots show the whole channel, such as a preamble. */
    range sounding;
    /* The span of delays that those tell apart, as a share of the FFT. A comb on every sixth
     * subcarrier gives 1/6. */
    double delay_period;
    fft_plan* inverse;
    tiling across, along; /* the band, and the symbols */
};

static inline size_t cell_count(const mimodet_waveform* layout)
{
    return (size_t)layout->symbols * layout->subcarriers;
}

static inline const sample* known_at(const mimodet_waveform* layout, int symbol, int carrier)
{
    return layout->known + ((size_t)symbol * layout->subcarriers + carrier) * layout->n_tx;
}

static inline cell_role role_at(const mimodet_waveform* layout, int symbol, int carrier)
{
    return (cell_role)layout->roles[(size_t)symbol * layout->subcarriers + carrier];
}

static inline int bin_of(const mimodet_waveform* layout, int carrier)
{
    const int bin = carrier - layout->subcarriers / 2;
    return bin < 0 ? bin + layout->subcarriers : bin;
}

static inline double band_centre(const mimodet_waveform* layout)
{
    return (layout->band.first + layout->band.end - 1) / 2.0;
}

static inline int power_of_two_from(int least)
{
    int size = 1;
    while (size < least)
        size *= 2;
    return size;
}

/* Adds an owner, who must call mimodet_waveform_destroy(). */
mimodet_waveform* waveform_retain(const mimodet_waveform* layout);

/* Whether both have the same transmit antennas. Fails with the reason. */
bool check_scheme(const mimodet_waveform* layout, const mimodet_scheme* scheme);
