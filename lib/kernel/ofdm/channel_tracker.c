/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "ofdm/channel_tracker.h"

#include "common/arithmetic.h"
#include "common/memory.h"
#include <math.h>
#include <volk/volk.h>

/* The filter's gain on the channel. More would follow faster, but learn more wrong decisions.
 */
static const double max_alpha = 0.33;
static const float still_alpha = 0.06F;
enum { SPARE_TERMS = 5 };

struct channel_tracker {
    ofdm_numerology ofdm;
    ofdm_pilots pilots;
    const ofdm_channel* channel;
    int terms;
    float alpha, beta;
    double phase, phase_rate;
    sample *basis, *turned_basis; /* (terms, carriers) */
    sample* h;                    /* (carriers, paths) */
    sample* rates;                /* (paths, terms) */
};

channel_tracker* channel_tracker_create(const ofdm_numerology* ofdm)
{
    const size_t carriers = ofdm->carriers;
    const size_t values = carriers * OFDM_MAX_ANTENNAS * OFDM_MAX_ANTENNAS;
    channel_tracker* tracker =
        allocate(sizeof *tracker + 2 * (carriers * carriers + values) * sizeof(sample));
    if (!tracker)
        return NULL;
    tracker->basis = (sample*)(tracker + 1);
    tracker->turned_basis = tracker->basis + carriers * carriers;
    tracker->h = tracker->turned_basis + carriers * carriers;
    tracker->rates = tracker->h + values;
    if (smoothing_basis(ofdm, tracker->basis))
        return tracker;
    volk_free(tracker);
    return NULL;
}

void start_tracking(channel_tracker* tracker, const ofdm_numerology* ofdm,
                    const ofdm_pilots* pilots, const ofdm_channel* channel)
{
    const int carriers = ofdm->carriers;
    const size_t bytes = sizeof(sample) * carriers * ofdm->n_rx * ofdm->n_tx;
    tracker->ofdm = *ofdm;
    tracker->pilots = *pilots;
    tracker->channel = channel;
    tracker->terms = channel->span.terms;
    tracker->phase = tracker->phase_rate = 0;
    /* The other antennas' symbols are noise to each path, which bounds a stable gain. */
    const double load = 1 + (double)ofdm->n_tx * tracker->terms / carriers;
    const double alpha = min(max_alpha, 1 / load);
    tracker->alpha = (float)alpha;
    tracker->beta = (float)(square(alpha) / (2 - alpha));
    for (int term = 0; term < carriers; term++)
        volk_32fc_x2_multiply_32fc(tracker->turned_basis + term * carriers,
                                   tracker->basis + term * carriers, channel->span.turns,
                                   carriers);
    memcpy(tracker->h, channel->h, bytes);
    memset(tracker->rates, 0, bytes);
}

void expect_still_channel(channel_tracker* tracker)
{
    const int carriers = tracker->ofdm.carriers;
    const int paths = tracker->ofdm.n_rx * tracker->ofdm.n_tx;
    tracker->terms = (int)min_size(tracker->terms + SPARE_TERMS, carriers);
    tracker->alpha = still_alpha;
    tracker->beta = 0;
    for (int path = 0; path < paths; path++) {
        sample response[OFDM_MAX_FFT];
        sample kept[OFDM_MAX_FFT] = {0};
        for (int index = 0; index < carriers; index++)
            response[index] = tracker->h[index * paths + path];
        for (int term = 0; term < tracker->terms; term++) {
            const sample* shape = tracker->turned_basis + term * carriers;
            sample part;
            volk_32fc_x2_conjugate_dot_prod_32fc(&part, response, shape, carriers);
            add_multiple(part, shape, carriers, kept);
        }
        for (int index = 0; index < carriers; index++)
            tracker->h[index * paths + path] = kept[index];
    }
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
                *rate += tracker->beta * error;
                add_multiple(tracker->alpha * error + *rate, shape, carriers, change);
            }
            for (int index = 0; index < carriers; index++)
                tracker->h[index * paths + path] += change[index];
        }
    }
}
