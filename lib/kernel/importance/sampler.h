/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Importance sampling of a link in flat Rayleigh fading. It draws channels and noise that
 * cause errors far more often than they happen, and gives each draw a weight: its true density
 * over the density that it was drawn with. The weighted errors of any receiver are then an
 * unbiased count. docs/rare-errors.md describes the kinds of draws. */
#pragma once

#include "common/samples.h"
#include <mimodet/codec.h>
#include <mimodet/scheme.h>

/* The draws that are not tilted at all. No weight can be above its inverse. */
#define PLAIN_SHARE 0.1

typedef struct {
    const mimodet_scheme* scheme; /* the caller keeps it, and the codec */
    const mimodet_codec* codec;   /* NULL for an uncoded link */
    double noise_var;
    double tx_correlation, rx_correlation, csi_error, tx_evm; /* as in fading_config */
    uint64_t seed;
} sampler_config;

/* A draw is one channel. It lasts one codeword, or the fewest that hold whole frames. */
typedef struct {
    size_t draws, codewords, frames; /* the last two are of one draw */
    const uint8_t* bits;             /* (draws, frames, k): the data of a coded link */
    const int32_t* labels;           /* (draws, codewords, symbols) */
    const sample* y;                 /* (draws, codewords, slots, n_rx) */
    const sample* h;                 /* (draws, n_rx, n_tx), as the receiver knows it */
    const double* weights;           /* (draws) */
} weighted_draws;

typedef struct sampler sampler;

/* NULL if memory is short. */
STAGE_API sampler* sampler_create(const sampler_config* config);
STAGE_API void sampler_destroy(sampler* state);

/* Draws the next batch. All have the same address and sizes. */
STAGE_API const weighted_draws* sampler_next(sampler* state);
