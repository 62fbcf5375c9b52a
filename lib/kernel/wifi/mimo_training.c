/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "wifi/mimo_training.h"

#include "common/arithmetic.h"
#include "wifi/sequences.h"
#include <math.h>

/* P is orthogonal, so this is least squares. */
static sample despread(const sample* ltfs, int count, int stream)
{
    sample sum = 0;
    for (int symbol = 0; symbol < count; symbol++)
        sum += ltf_sign(stream, symbol) * ltfs[symbol * WIFI_CARRIERS];
    return sum / (float)count;
}

/* VHT trains its pilots' carriers with all streams alike, so they show only the streams' sum.
 * Smoothing needs each, which a cubic through the neighbours gives. */
static void interpolate_pilots(const ofdm_numerology* ofdm, sample* h)
{
    const int paths = ofdm->n_rx * ofdm->n_tx;
    for (int index = 0; index < WIFI_CARRIERS; index++)
        for (int path = 0; is_pilot(ofdm_carrier(ofdm, index)) && path < paths; path++) {
            sample* own = h + index * paths + path;
            *own = (4 * (own[-paths] + own[paths]) - own[-2 * paths] - own[2 * paths]) / 6;
        }
}

/* The pilots of the data field are sent alike too, and so need only that sum right. */
static void restore_pilot_sums(const ofdm_numerology* ofdm, const sample* ltfs, int count,
                               size_t stride, sample* h)
{
    for (int index = 0; index < WIFI_CARRIERS; index++) {
        const int carrier = ofdm_carrier(ofdm, index);
        for (int rx = 0; is_pilot(carrier) && rx < ofdm->n_rx; rx++) {
            sample* row = h + (index * ofdm->n_rx + rx) * ofdm->n_tx;
            row[0] = ltf_value(carrier) * despread(ltfs + rx * stride + index, count, 0);
            for (int stream = 1; stream < ofdm->n_tx; stream++)
                row[0] -= row[stream];
        }
    }
}

void estimate_mimo_channel(const ofdm_numerology* ofdm, const wifi_header* header,
                           const sample* basis, const sample* ltfs, size_t stride, double delay,
                           ofdm_channel* channel)
{
    const int count = wifi_ltfs(&header->mode);
    const int paths = ofdm->n_rx * ofdm->n_tx;
    const bool shares_pilots = header->mode.format == WIFI_VHT && ofdm->n_tx > 1;
    /* With each stream's cyclic shift taken out, the paths lie together and smooth better. */
    sample turns[WIFI_MAX_STREAMS][WIFI_CARRIERS + 1];
    double errors[OFDM_MAX_ANTENNAS];
    for (int stream = 0; stream < ofdm->n_tx; stream++)
        fill_derotation(2 * M_PI * (cyclic_shift(stream) - delay) / WIFI_FFT, WIFI_CARRIERS + 1,
                        turns[stream]);
    for (int index = 0; index < WIFI_CARRIERS; index++) {
        const int carrier = ofdm_carrier(ofdm, index);
        channel->weights[index] = 1;
        for (int path = 0; path < paths; path++)
            channel->h[index * paths + path] =
                ltf_value(carrier) * turns[path % ofdm->n_tx][carrier + WIFI_CARRIERS / 2] *
                despread(ltfs + path / ofdm->n_tx * stride + index, count, path % ofdm->n_tx);
    }
    if (shares_pilots)
        interpolate_pilots(ofdm, channel->h);
    for (int rx = 0; rx < ofdm->n_rx; rx++) {
        channel->residuals[rx] = header->legacy.residuals[rx];
        errors[rx] = channel->residuals[rx] / count;
    }
    channel->inflation = 1 + smooth_channel(ofdm, basis, errors, channel->h, &channel->span) *
                                 ofdm->n_tx / count;
    for (int index = 0; index < WIFI_CARRIERS; index++)
        for (int path = 0; path < paths; path++)
            channel->h[index * paths + path] *=
                conjf(turns[path % ofdm->n_tx][ofdm_carrier(ofdm, index) + WIFI_CARRIERS / 2]);
    if (shares_pilots)
        restore_pilot_sums(ofdm, ltfs, count, stride, channel->h);
    channel->noise.n_tx = ofdm->n_tx;
    channel->noise.n_rx = ofdm->n_rx;
}
