/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The link as it truly is: y = H (x + d) + w, where the receiver knows H with an error.
 *
 * Everything here stands in the eigenvectors of the antennas' correlations, where the paths
 * fade independently. The known channel is drawn first, and H from it, since it is the known
 * one whose fades trouble a receiver. */
#pragma once

#include "importance/sampler.h"
#include "importance/vectors.h"
#include "scheme/scheme.h"

enum {
    MAX_PATHS = MIMODET_MAX_RX * MIMODET_MAX_TX,
    MAX_SENT = MIMODET_MAX_SLOTS * MIMODET_MAX_TX,
    MAX_RECEIVED = MIMODET_MAX_SLOTS * MIMODET_MAX_RX
};

/* The antennas of one end. */
typedef struct {
    int count;
    bool is_white;
    double* modes; /* (mode, antenna): the correlation's eigenvectors */
    /* A tilted draw starts from paths of the variance rx.gains[i] * tx.gains[j]. That is the
     * known channel's own, unless it has an error and both ends are correlated. */
    double gains[MIMODET_MAX_RX];
} array_end;

typedef struct {
    double variance;               /* of the known path */
    double deviation, tilted_from; /* its root, and the root of the ends' gains */
    double trust, doubt;           /* H = trust * known + doubt * draw.error */
} path_model;

typedef struct {
    const mimodet_scheme* scheme;
    int n_tx, n_rx, slots;
    size_t codewords; /* of a draw */
    double noise_var;
    double error_var;      /* the mean of doubt^2 */
    double distortion_var; /* of a sent sample */
    bool is_coded;
    double data_rate; /* in bits a slot */
    array_end tx, rx;
    path_model* paths;     /* (n_rx, n_tx) */
    double complex* basis; /* (dims, slots, n_tx): the scheme's steps */
} link_model;

/* The last three are Gaussians of unit variance until they are tilted. */
typedef struct {
    const int32_t* labels;      /* (codewords, symbols) */
    double complex* x;          /* (codewords, slots, n_tx) */
    double complex* channel;    /* (n_rx, n_tx), as it is known */
    double complex* error;      /* (n_rx, n_tx); NULL without csi_error */
    double complex* distortion; /* (codewords, slots, n_tx); NULL without tx_evm */
    double complex* noise;      /* (codewords, slots, n_rx) */
} draw;

/* False if memory is short. */
bool model_build(link_model* model, const sampler_config* config, size_t codewords);
void model_release(link_model* model);

/* Turns `count` rows of n_tx values from the antennas to the modes. */
void to_tx_modes(const link_model* model, double complex* rows, size_t count);

/* The codeword of a point that lies so many steps along each dimension. */
void codeword_of_steps(const link_model* model, const double* steps, double complex* codeword);

/* The variance of the noise and of the channel's error together, for a codeword of the mean
 * energy. */
static inline double mean_disturbance(const link_model* model)
{
    return model->noise_var + model->error_var * model->scheme->slot_energy;
}

/* The logarithm of the density that tilted draws start from, over the true one. */
double log_start_ratio(const link_model* model, const draw* state);

/* Writes what the receiver gets: y (codewords, slots, n_rx) and h (n_rx, n_tx). */
void receive(const link_model* model, const draw* state, sample* y, sample* h);
