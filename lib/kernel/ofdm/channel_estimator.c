/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "ofdm/channel_estimator.h"

#include "common/arithmetic.h"
#include "common/memory.h"
#include "ofdm/noise_estimator.h"
#include <math.h>

struct ofdm_estimator {
    ofdm_numerology ofdm;
    const training* known;
    noise_estimator* noise;
    sample *residuals, *image_residuals, *image_h;
    sample basis[];
};

ofdm_estimator* ofdm_estimator_create(const ofdm_numerology* ofdm, const training* known)
{
    const size_t rows = (size_t)ofdm->carriers * ofdm->n_rx;
    const size_t basis = (size_t)ofdm->carriers * ofdm->carriers;
    ofdm_estimator* estimator = allocate(
        sizeof *estimator + sizeof(sample) * (basis + rows * (2 * known->slots + ofdm->n_tx)));
    if (!estimator)
        return NULL;
    *estimator =
        (ofdm_estimator){.ofdm = *ofdm, .known = known, .noise = noise_estimator_create(ofdm)};
    estimator->residuals = estimator->basis + basis;
    estimator->image_residuals = estimator->residuals + rows * known->slots;
    estimator->image_h = estimator->image_residuals + rows * known->slots;
    if (estimator->noise && smoothing_basis(ofdm, estimator->basis))
        return estimator;
    ofdm_estimator_destroy(estimator);
    return NULL;
}

void ofdm_estimator_destroy(ofdm_estimator* estimator)
{
    volk_free(estimator ? estimator->noise : NULL);
    volk_free(estimator);
}

static double energy_of_antenna(const ofdm_numerology* ofdm, const sample* h, int rx)
{
    double energy = 0;
    for (int index = 0; index < ofdm->carriers; index++)
        for (int tx = 0; tx < ofdm->n_tx; tx++)
            energy += power(h[(index * ofdm->n_rx + rx) * ofdm->n_tx + tx]);
    return energy / ofdm->carriers;
}

/* The image is no function of the training on its own carrier, so it shows in the residuals.
 * Their least-squares fit has an error some 20 dB below the noise, and a Wiener gain takes most
 * of that off a receiver with no imbalance. */
static sample remove_image(ofdm_estimator* estimator, int rx, sample* h)
{
    const ofdm_numerology* ofdm = &estimator->ofdm;
    const int end = ofdm->carriers * estimator->known->slots * ofdm->n_rx;
    double complex product = 0;
    double energies[2] = {1e-100, 1e-100};
    for (int i = rx; i < end; i += ofdm->n_rx) {
        product +=
            (double complex)estimator->residuals[i] * conj(estimator->image_residuals[i]);
        energies[0] += power(estimator->residuals[i]);
        energies[1] += power(estimator->image_residuals[i]);
    }
    const double explained = power(product) / energies[1] + 1e-200;
    const double chance =
        (energies[0] - explained) / (ofdm->carriers * (estimator->known->slots - ofdm->n_tx));
    const sample image =
        (sample)(product / energies[1] * clamp(1 - 2 * chance / explained, 0, 1));
    /* Near 1 it would take the signal away too: one of I and Q is dead. */
    if (!(sample_power(image) < 0.5F))
        return 0;
    for (int i = rx; i < end; i += ofdm->n_rx)
        estimator->residuals[i] -= image * estimator->image_residuals[i];
    for (int row = rx; row < ofdm->carriers * ofdm->n_rx; row += ofdm->n_rx)
        for (int i = row * ofdm->n_tx; i < (row + 1) * ofdm->n_tx; i++)
            h[i] -= image * estimator->image_h[i];
    return image;
}

void ofdm_estimate(ofdm_estimator* estimator, const sample* grid, const sample* images,
                   size_t stride, ofdm_channel* channel)
{
    const ofdm_numerology* ofdm = &estimator->ofdm;
    const int slots = estimator->known->slots;
    const int count = ofdm->carriers * slots;
    double errors[OFDM_MAX_ANTENNAS];
    training_estimate(estimator->known, grid, stride, channel->h, estimator->residuals);
    if (images)
        training_estimate(estimator->known, images, stride, estimator->image_h,
                          estimator->image_residuals);
    for (int rx = 0; rx < ofdm->n_rx; rx++) {
        channel->images[rx] = images ? remove_image(estimator, rx, channel->h) : 0;
        double energy = 0;
        for (int i = 0; i < count; i++)
            energy += power(estimator->residuals[i * ofdm->n_rx + rx]);
        channel->residuals[rx] =
            energy / count + 1e-12 * energy_of_antenna(ofdm, channel->h, rx) + 1e-100;
        errors[rx] = channel->residuals[rx] / slots;
    }
    const double left =
        smooth_channel(ofdm, estimator->basis, errors, channel->h, &channel->span);
    channel->inflation = 1 + left * ofdm->n_tx / slots;
    for (int rx = 0; rx < ofdm->n_rx; rx++)
        channel->signals[rx] = energy_of_antenna(ofdm, channel->h, rx);
    estimate_frame_noise(estimator->noise, channel->h, estimator->residuals, slots,
                         channel->residuals, &channel->noise, channel->weights);
}

double ofdm_noise(const ofdm_channel* channel, const double* silence, int rx)
{
    const bool trusted = silence[rx] > 1e-10 * channel->signals[rx] &&
                         silence[rx] < 1.5 * channel->residuals[rx];
    return trusted ? silence[rx] : channel->noise.noise[rx];
}

double ofdm_snr_db(const ofdm_channel* channel, const double* silence)
{
    const int n_rx = channel->noise.n_rx;
    double snr = 1e-10;
    for (int rx = 0; rx < n_rx; rx++)
        snr += channel->signals[rx] / ofdm_noise(channel, silence, rx) / n_rx;
    return 10 * log10(snr);
}
