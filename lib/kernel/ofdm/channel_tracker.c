/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "ofdm/channel_tracker.h"

#include "common/arithmetic.h"
#include "common/memory.h"
#include <math.h>
#include <volk/volk.h>

/* The filter's gain on the channel. More would follow faster, but learn more wrong decisions.
 */
static const double max_alpha = 0.33;

struct channel_tracker {
    ofdm_numerology ofdm;
    ofdm_pilots pilots;
    const sample* basis;
    const ofdm_channel* channel;
    int terms;
    double phase, phase_rate;
    sample* turned_basis; /* (terms, carriers) */
    sample* h;            /* (carriers, paths) */
    sample* rates;        /* (paths, terms) */
};

channel_tracker* channel_tracker_create(const ofdm_numerology* ofdm, const ofdm_pilots* pilots,
                                        const ofdm_estimator* estimator)
{
    const size_t carriers = ofdm->carriers;
    const size_t values = carriers * ofdm->n_rx * ofdm->n_tx;
    channel_tracker* tracker =
        allocate(sizeof *tracker + (carriers * carriers + 2 * values) * sizeof(sample));
    if (!tracker)
        return NULL;
    *tracker = (channel_tracker){.ofdm = *ofdm,
                                 .pilots = *pilots,
                                 .basis = ofdm_estimator_basis(estimator),
                                 .turned_basis = (sample*)(tracker + 1)};
    tracker->h = tracker->turned_basis + carriers * carriers;
    tracker->rates = tracker->h + values;
    return tracker;
}

void start_tracking(channel_tracker* tracker, const ofdm_channel* channel)
{
    const int carriers = tracker->ofdm.carriers;
    const size_t bytes = sizeof(sample) * carriers * tracker->ofdm.n_rx * tracker->ofdm.n_tx;
    tracker->channel = channel;
    tracker->terms = channel->span.terms;
    tracker->phase = tracker->phase_rate = 0;
    for (int term = 0; term < tracker->terms; term++)
        volk_32fc_x2_multiply_32fc(tracker->turned_basis + term * carriers,
                                   tracker->basis + term * carriers, channel->span.turns,
                                   carriers);
    memcpy(tracker->h, channel->h, bytes);
    memset(tracker->rates, 0, bytes);
}

const sample* tracked_channel(const channel_tracker* tracker)
{
    return tracker->h;
}

static sample predicted(const channel_tracker* tracker, int index, int rx, const sample* sent)
{
    const sample* row = tracker->h + (index * tracker->ofdm.n_rx + rx) * tracker->ofdm.n_tx;
    sample sum = 0;
    for (int tx = 0; tx < tracker->ofdm.n_tx; tx++)
        sum += row[tx] * sent[tx];
    return sum;
}

/* A second-order loop, with the Kalman gain of a random walk in noise. */
sample follow_phase(channel_tracker* tracker, int symbol, const sample* y, size_t stride)
{
    const ofdm_pilots* pilots = &tracker->pilots;
    double complex sum = 0;
    double snr = 0;
    for (int pilot = 0; pilot < pilots->count; pilot++) {
        const int index = pilots->indices[pilot];
        const sample* sent =
            pilots->values + (symbol * pilots->count + pilot) * tracker->ofdm.n_tx;
        for (int rx = 0; rx < tracker->ofdm.n_rx; rx++) {
            const double complex expected = predicted(tracker, index, rx, sent);
            const double weight =
                square(tracker->channel->weights[index]) / tracker->channel->residuals[rx];
            sum += weight * conj(expected) * y[rx * stride + index];
            snr += weight * power(expected);
        }
    }
    const double gain = 1 - phase_memory(snr);
    tracker->phase += tracker->phase_rate;
    const double error = carg(sum * cexp(-I * tracker->phase));
    tracker->phase += gain * error;
    tracker->phase_rate += 0.05 * square(gain) * error;
    return phasor(-tracker->phase);
}

void follow_channel(channel_tracker* tracker, const sample* y, size_t stride, sample factor,
                    const sample* sent)
{
    const ofdm_numerology* ofdm = &tracker->ofdm;
    const int carriers = ofdm->carriers;
    const int paths = ofdm->n_rx * ofdm->n_tx;
    /* The other antennas' symbols are noise to each path, which bounds a stable gain. */
    const double load = 1 + (double)ofdm->n_tx * tracker->terms / carriers;
    const double alpha = min(max_alpha, 1 / load);
    const double beta = square(alpha) / (2 - alpha);
    for (int rx = 0; rx < ofdm->n_rx; rx++) {
        sample residuals[OFDM_MAX_FFT];
        for (int index = 0; index < carriers; index++)
            residuals[index] = (float)square(tracker->channel->weights[index]) *
                               (y[rx * stride + index] * factor -
                                predicted(tracker, index, rx, sent + index * ofdm->n_tx));
        for (int path = rx * ofdm->n_tx; path < (rx + 1) * ofdm->n_tx; path++) {
            sample errors[OFDM_MAX_FFT];
            sample change[OFDM_MAX_FFT];
            for (int index = 0; index < carriers; index++) {
                errors[index] =
                    residuals[index] * conjf(sent[index * ofdm->n_tx + path % ofdm->n_tx]);
                change[index] = 0;
            }
            for (int term = 0; term < tracker->terms; term++) {
                const sample* shape = tracker->turned_basis + term * carriers;
                sample* rate = &tracker->rates[path * carriers + term];
                sample error;
                volk_32fc_x2_conjugate_dot_prod_32fc(&error, errors, shape, carriers);
                *rate += (float)beta * error;
                add_multiple((float)alpha * error + *rate, shape, carriers, change);
            }
            for (int index = 0; index < carriers; index++)
                tracker->h[index * paths + path] += change[index];
        }
    }
}
