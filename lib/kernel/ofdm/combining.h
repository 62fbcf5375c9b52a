/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Maximum-ratio combining (MRC) of one stream on one subcarrier. With g = H w the stream's
 * channel and N each antenna's noise, it is the sum of g* y / N, and its SNR that of |g|^2 / N.
 */
#pragma once

#include "common/arithmetic.h"
#include "ofdm/channel_estimator.h"

/* `weights` is w, (n_tx). `y` is one symbol, with the antennas `stride` samples apart. */
static inline double complex combine_mrc(const ofdm_channel* channel, int index,
                                         const sample* weights, const sample* y, size_t stride,
                                         double* snr)
{
    const sample* h = channel->h + index * channel->noise.n_rx * channel->noise.n_tx;
    double complex sum = 0;
    *snr = 0;
    for (int rx = 0; rx < channel->noise.n_rx; rx++) {
        double complex path = 0;
        for (int tx = 0; tx < channel->noise.n_tx; tx++)
            path += *h++ * weights[tx];
        const double inverse_noise = 1 / channel->residuals[rx];
        sum += inverse_noise * conj(path) * y[rx * stride + index];
        *snr += inverse_noise * power(path);
    }
    const double weight = square(channel->weights[index]);
    *snr *= weight;
    return weight * sum;
}
