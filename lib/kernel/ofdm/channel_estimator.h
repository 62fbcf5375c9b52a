/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Channel estimation from a frame's training: least squares on each subcarrier, smoothing over
 * them, and the receivers' IQ imbalance and the noise from the residuals. */
#pragma once

#include "estimation/noise_model.h"
#include "estimation/training.h"
#include "ofdm/smoothing.h"

typedef struct {
    noise_model noise;
    double inflation; /* of the noise, by the error of h */
    /* Noise and distortion together at each antenna, over all carriers. */
    double residuals[OFDM_MAX_ANTENNAS];
    double signals[OFDM_MAX_ANTENNAS]; /* likewise, the energy of a row of h */
    sample images[OFDM_MAX_ANTENNAS];  /* for ofdm_offsets; h is already without them */
    float weights[OFDM_MAX_FFT];       /* as estimate_frame_noise() gives them */
    delay_span span;
    /* (carriers, n_rx, n_tx) */
    sample h[OFDM_MAX_FFT * OFDM_MAX_ANTENNAS * OFDM_MAX_ANTENNAS];
} ofdm_channel;

typedef struct ofdm_estimator ofdm_estimator;

/* The caller keeps `known`, which has a slot for each training symbol. */
STAGE_API ofdm_estimator* ofdm_estimator_create(const ofdm_numerology* ofdm,
                                                const training* known);

STAGE_API void ofdm_estimator_destroy(ofdm_estimator* estimator);

/* `grid` and `images` are as demodulate() and demodulate_images() leave them. Without `images`,
 * the receivers count as balanced. */
STAGE_API void ofdm_estimate(ofdm_estimator* estimator, const sample* grid,
                             const sample* images, size_t stride, ofdm_channel* channel);

/* An antenna's noise, without the transmitter's distortion. `silence` is from
 * measure_silence(). Where it can be trusted, it tells noise from distortion far better than
 * the training does. */
double ofdm_noise(const ofdm_channel* channel, const double* silence, int rx);

/* Signal over that noise, on the antennas' average. */
STAGE_API double ofdm_snr_db(const ofdm_channel* channel, const double* silence);
