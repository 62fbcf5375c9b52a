/* SPDX-License-Identifier: GPL-3.0-or-later */
/** \file
 * A scheme is what both ends of a link agree on: antennas, constellation and space-time code.
 * It never changes, so threads may share it. */
#ifndef MIMODET_SCHEME_H
#define MIMODET_SCHEME_H

#include <mimodet/common.h>

/** Antennas, constellation and space-time code. */
typedef struct mimodet_scheme mimodet_scheme;

/** One symbol's constellation. This struct does not grow. */
typedef struct {
    const char* name;     /**< as mimodet_scheme_config.constellation */
    const double* points; /**< in place of the name, as mimodet_scheme_config.points */
    size_t point_count;   /**< a power of two */
} mimodet_constellation;

/** Describes a scheme. Start from #MIMODET_SCHEME_CONFIG_INIT. */
typedef struct {
    size_t struct_size; /**< bytes; set by the initialiser */
    int n_tx;           /**< transmit antennas */
    int n_rx;           /**< receive antennas */
    /** "bpsk", "qpsk", "8psk", "16qam", "64qam" and so on: Gray labels, unit mean energy. Up to
     * "4096qam", a name that ends in "-3gpp" or "-80211" has that standard's labels. */
    const char* constellation;
    /** In place of the name: distinct double complex points. A point's index is its label, and
     * its scale is kept. An evenly spaced grid, at any angle, is detected fastest. */
    const double* points;
    size_t point_count; /**< a power of two */
    /** The space-time code: "none" (spatial multiplexing), "alamouti" or "golden". */
    const char* code;
    /** In place of the name, a linear dispersion code: a real matrix. Its rows run
     * by slot, antenna, then real and imaginary part; columns by symbol, then part. */
    const double* generator;
    size_t generator_rows;    /**< 2 n_tx slots */
    size_t generator_columns; /**< 2 symbols */
    /** In place of the name and the points: a constellation for each symbol of a codeword. */
    const mimodet_constellation* constellations;
    size_t constellation_count; /**< symbols */
} mimodet_scheme_config;

/** 2 x 2 QPSK with spatial multiplexing. */
#define MIMODET_SCHEME_CONFIG_INIT                                                             \
    {                                                                                          \
        sizeof(mimodet_scheme_config), 2, 2, "qpsk", NULL, 0, "none", NULL, 0, 0, NULL, 0      \
    }

/** Makes a scheme, and copies all that it needs from `config`.
 * \return NULL on failure */
MIMODET_API mimodet_scheme* mimodet_scheme_create(const mimodet_scheme_config* config);

/** Releases a scheme. Detectors made from it stay valid. NULL is allowed. */
MIMODET_API void mimodet_scheme_destroy(mimodet_scheme* scheme);

/** Transmit antennas. */
MIMODET_API int mimodet_scheme_n_tx(const mimodet_scheme* scheme);
/** Receive antennas. */
MIMODET_API int mimodet_scheme_n_rx(const mimodet_scheme* scheme);
/** T, the channel uses of a codeword. */
MIMODET_API int mimodet_scheme_slots(const mimodet_scheme* scheme);
/** K, the constellation symbols that a codeword carries. */
MIMODET_API int mimodet_scheme_symbols_per_codeword(const mimodet_scheme* scheme);
/** B, the bits of a label; the most, if the symbols' constellations differ. */
MIMODET_API int mimodet_scheme_bits_per_symbol(const mimodet_scheme* scheme);
/** The bits of one symbol's label; 0 for a symbol that a codeword lacks. */
MIMODET_API int mimodet_scheme_bits_of_symbol(const mimodet_scheme* scheme, int symbol);

/** Es, the mean of |point|^2 over all symbols. */
MIMODET_API double mimodet_scheme_symbol_energy(const mimodet_scheme* scheme);

/** The mean energy that all antennas together send in a slot: n_tx Es for the named space-time
 * codes. */
MIMODET_API double mimodet_scheme_slot_energy(const mimodet_scheme* scheme);

/** Maps labels (count) to complex points (count). They are a codeword's symbols in turn.
 * \return 0, or -1 for a label that the constellation lacks */
MIMODET_API int mimodet_points(const mimodet_scheme* scheme, const int32_t* labels,
                               size_t count, mimodet_precision precision, void* points);

/** Maps labels (count, symbols) to complex codewords x (count, slots, n_tx).
 * \return 0, or -1 for a label that the constellation lacks */
MIMODET_API int mimodet_encode(const mimodet_scheme* scheme, const int32_t* labels,
                               size_t count, mimodet_precision precision, void* x);

#endif
