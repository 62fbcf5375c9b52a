/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "ofdm/channel_estimator.h"

#include "common/arithmetic.h"
#include "common/memory.h"
#include "estimation/noise_fit.h"
#include "ofdm/smoothing.h"
#include <math.h>

/* One frame's training fixes the noise to a tenth, and more steps would not better that. */
enum { FIT_STEPS = 4 };

struct ofdm_estimator {
    ofdm_numerology ofdm;
    const training* known;
    sample basis[];
};

ofdm_estimator* ofdm_estimator_create(const ofdm_numerology* ofdm, const training* known)
{
    ofdm_estimator* estimator =
        allocate(sizeof *estimator + sizeof(sample) * ofdm->carriers * ofdm->carriers);
    if (!estimator || !smoothing_basis(ofdm, estimator->basis)) {
        volk_free(estimator);
        return NULL;
    }
    estimator->ofdm = *ofdm;
    estimator->known = known;
    return estimator;
}

static double energy_of_antenna(const ofdm_numerology* ofdm, const sample* h, int rx)
{
    double energy = 0;
    for (int index = 0; index < ofdm->carriers; index++)
        for (int tx = 0; tx < ofdm->n_tx; tx++)
            energy += power(h[(index * ofdm->n_rx + rx) * ofdm->n_tx + tx]);
    return energy / ofdm->carriers;
}

void ofdm_estimate(const ofdm_estimator* estimator, const sample* grid, size_t stride,
                   ofdm_channel* channel)
{
    const ofdm_numerology* ofdm = &estimator->ofdm;
    const int slots = estimator->known->slots;
    const int count = ofdm->carriers * slots;
    sample residuals[OFDM_MAX_FFT * OFDM_MAX_TRAINING_SYMBOLS * OFDM_MAX_ANTENNAS];
    double errors[OFDM_MAX_ANTENNAS];
    training_estimate(estimator->known, grid, stride, channel->h, residuals);
    channel->noise = (noise_model){.n_tx = ofdm->n_tx, .n_rx = ofdm->n_rx};
    for (int rx = 0; rx < ofdm->n_rx; rx++) {
        channel->residuals[rx] = 1e-12 * energy_of_antenna(ofdm, channel->h, rx) + 1e-100;
        for (int i = 0; i < count; i++)
            channel->residuals[rx] += power(residuals[i * ofdm->n_rx + rx]) / count;
        errors[rx] = channel->residuals[rx] / slots;
    }
    const double left = smooth_channel(ofdm, estimator->basis, errors, channel->h);
    channel->inflation = 1 + left * ofdm->n_tx / slots;
    double complex room[NOISE_ROOM(OFDM_MAX_ANTENNAS, OFDM_MAX_ANTENNAS)];
    fit_noise(&channel->noise, channel->h, residuals, ofdm->carriers, slots, FIT_STEPS, room);
}

double ofdm_snr_db(const ofdm_numerology* ofdm, const ofdm_channel* channel)
{
    double snr = 1e-10;
    for (int rx = 0; rx < ofdm->n_rx; rx++)
        snr += energy_of_antenna(ofdm, channel->h, rx) / channel->noise.noise[rx] / ofdm->n_rx;
    return 10 * log10(snr);
}
