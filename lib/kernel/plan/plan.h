/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A detector's settings in the form that detection needs. All its threads read one plan. */
#pragma once

#include "plan/algorithm.h"
#include "scheme/scheme.h"
#include <mimodet/detector.h>

/* The next three are shares of a column's mean energy. A stream below this one counts as not
 * received, and gets label 0. */
static const double unheard_share = 1e-30;
/* The least regulariser of normal equations in double precision. `lord` and `kbest` take it for
 * noise, so they improve up to an SNR of about 100 dB. */
static const double min_model_regulariser = 1e-11;
/* The least of a QR, which keeps R invertible when the channel is singular. */
static const double min_qr_regulariser = 1e-16;

/* The window of exact log-MAP on a grid, which holds 4096-QAM. */
enum { MAX_EXACT_WINDOW = 64 };

typedef struct {
    size_t vlen;        /* subcarriers in the caller's inputs */
    size_t subcarriers; /* those that are detected */
    int32_t* carriers;  /* their indices; NULL for all in order */
} period_layout;

/* The scores of precise/list_trust.h from which a list counts for nothing, and in full. */
typedef struct {
    float none, full;
    float known_bonus; /* what priors that decide every bit add to the score */
} trust_ramp;

typedef struct detector_plan {
    mimodet_scheme* scheme;
    const algorithm* algorithm;
    int64_t max_nodes;
    /* Nothing was sent when y is zero, and a large tree's many near ties are dear to rank. */
    bool searches_silence;
    period_layout layout;
    int channel_slots; /* the channel matrices of a codeword */
    double llr_clip;
    bool is_log_map;
    bool demaps_by_sums; /* whether the LLRs of a single symbol's estimate are log-MAP too */
    int kbest_width;
    int lord_window;
    int narrow_roots; /* so many of the strongest streams get a window of one level less */
    int iterations;
    double damping;
    int levels_of_zero[MAX_DIMS]; /* of a codeword whose labels are all 0 */
    trust_ramp lord_trust, kbest_trust;

    double ml_diversity; /* d_ML(r) */
    double box_gain;     /* zero_sphere_scale (d_ML(r) - d_MMSE(r)) */
    /* The largest |y - H s|^2 / noise_var that the noise explains. */
    double residual_limit;
    /* A leaf whose |y - H s|^2 / noise_var is below this shows that noise_var is too high. */
    double residual_floor;
    /* The squared radius that a search starts from, over noise_var, and its growth. */
    double start_radius, radius_growth;

    /* Regularisers are added to the diagonal of H'H, here for unit noise and in levels. */
    double box_regulariser[MAX_DIMS];  /* 1 / rho */
    double mmse_regulariser[MAX_DIMS]; /* by the energy of each axis */
    double search_regulariser[MAX_DIMS];
    double max_regulariser;         /* of a tree, as a share of a column's energy */
    double quantiles[MAX_DIMS + 1]; /* the algorithm's own constants */

    double channel_gain, root_channel_gain;
    double csi_noise;  /* csi_error times the energy of a slot */
    double distortion; /* tx_evm^2 Es */
    bool has_noise_cov;
    double complex* noise_cov; /* (n_rx, n_rx), and then room to check the next one */
    unsigned noise_model_version;
} detector_plan;

/* `plan` starts as zeros, and needs plan_release() whether or not this succeeds. */
bool plan_build(detector_plan* plan, const mimodet_scheme* scheme, const algorithm* chosen,
                const mimodet_options* options);
void plan_release(detector_plan* plan);

bool plan_set_noise_model(detector_plan* plan, double tx_evm, const double* noise_cov);
bool plan_set_csi_error(detector_plan* plan, double csi_error, double channel_gain);

/* The complex values of a codeword's channel. */
static inline size_t plan_channel_size(const detector_plan* plan)
{
    return (size_t)plan->channel_slots * plan->scheme->n_rx * plan->scheme->n_tx;
}

/* Zero-spheres need one grid for all symbols. Without it `zsd` is `ml`. */
static inline bool plan_has_zero_spheres(const detector_plan* plan)
{
    return plan->algorithm->filter == FILTER_BOX && !plan->scheme->list_count;
}

/* With one transmit antenna d_ML = d_MMSE, and the zero-spheres shrink to a biased slice. */
static inline bool plan_has_box(const detector_plan* plan)
{
    return plan->scheme->n_tx > 1;
}
