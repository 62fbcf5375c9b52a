/* SPDX-License-Identifier: GPL-3.0-or-later */
/** \file
 * Conventions of the whole C API.
 *
 * Complex arrays hold a real part, then an imaginary part, like C's float complex. Arrays are
 * row-major and need no special alignment.
 *
 * A call that fails returns NULL or -1, changes nothing, and leaves its reason in
 * mimodet_last_error().
 *
 * Structs may gain fields at their end. Start each from its MIMODET_..._INIT value, which
 * records the size that your program was compiled with. */
#ifndef MIMODET_COMMON_H
#define MIMODET_COMMON_H

#include <stddef.h>
#include <stdint.h>

/** \def MIMODET_API
 * Marks what the library exports. */
#ifdef __cplusplus
#define MIMODET_API extern "C" __attribute__((visibility("default")))
#else
#define MIMODET_API __attribute__((visibility("default")))
#endif

/** The largest sizes. */
enum {
    MIMODET_MAX_TX = 32,             /**< transmit antennas */
    MIMODET_MAX_RX = 128,            /**< receive antennas */
    MIMODET_MAX_SLOTS = 32,          /**< channel uses of a codeword */
    MIMODET_MAX_DIMENSIONS = 64,     /**< real dimensions of a codeword */
    MIMODET_MAX_LEVELS = 4096,       /**< on each axis of the constellation */
    MIMODET_MAX_SUBCARRIERS = 65536, /**< codewords of a period */
    MIMODET_MAX_THREADS = 64,        /**< of a detector */
    MIMODET_MAX_KBEST_WIDTH = 64,    /**< paths */
    MIMODET_MAX_LORD_WINDOW = 32,    /**< levels on each axis */
    MIMODET_MAX_POINTS = 4096,       /**< of a constellation off a grid, or beside another */
    MIMODET_MAX_ITERATIONS = 64,     /**< of "ep" and "mmse-pic" */
    MIMODET_MAX_LOG_MAP_BITS = 20 /**< of a codeword, for exact log-MAP of over two symbols */
};

/** The type of complex samples. */
typedef enum {
    MIMODET_FLOAT = 0,  /**< float complex */
    MIMODET_DOUBLE = 1, /**< double complex */
    /** For detection: double complex, rounded for the vector path. A codeword whose result that
     * could change is settled from the original values. */
    MIMODET_MIXED = 2
} mimodet_precision;

/** Why the calling thread's last failed call failed. */
MIMODET_API const char* mimodet_last_error(void);

/** The library's version, such as "1.3.0". */
MIMODET_API const char* mimodet_version(void);

/** The instruction set that new detectors use: the best one, or the one that the environment
 * variable MIMODET_ISA names. NULL if that names one that this processor cannot run. */
MIMODET_API const char* mimodet_isa(void);

/** The instruction sets that this processor can run, best first; NULL past the last. */
MIMODET_API const char* mimodet_available_isa(size_t index);

#endif
