/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "simulation/multipath.h"

#include "common/arithmetic.h"
#include "common/eigen_shim.h"
#include <math.h>
#include <string.h>
#include <volk/volk.h>

/* With Doppler, the taps change this often. At 200 Hz and 1 MS/s the steps are 50 dB down. */
enum { MOTION_SAMPLES = 8 };

void draw_taps(multipath* channel, const delay_profile* profile, random_source* random)
{
    const double total = scattered_power(profile);
    channel->count = (int)profile->count;
    for (int tap = 0; tap < channel->count; tap++)
        channel->sizes[tap] = (float)sqrt(profile->powers[tap] / total);
    for (int path = 0; path < channel->n_rx * channel->n_tx; path++)
        for (int tap = 0; tap < channel->count; tap++)
            random_gaussians(random, profile->powers[tap] / total, 1,
                             &channel->taps[path * MAX_SAMPLE_TAPS + tap]);
}

/* A measured tap fades by its RMS over the paths. */
static void measure_sizes(multipath* channel)
{
    const int paths = channel->n_rx * channel->n_tx;
    for (int tap = 0; tap < channel->count; tap++) {
        double energy = 0;
        for (int path = 0; path < paths; path++)
            energy += power(channel->taps[path * MAX_SAMPLE_TAPS + tap]) / paths;
        channel->sizes[tap] = (float)sqrt(energy);
    }
}

void fit_taps(multipath* channel, const sample* response, int points, double band)
{
    const int paths = channel->n_rx * channel->n_tx;
    const double mean_delay = 9;
    double complex slope = 0;
    double energy = 1e-100;
    for (int i = 0; i < points * paths; i++) {
        slope += i < paths ? 0 : (double complex)response[i] * conj(response[i - paths]);
        energy += power(response[i]) / (points * paths);
    }
    double complex model[MAX_RESPONSE_POINTS][MAX_SAMPLE_TAPS];
    double complex normal[MAX_SAMPLE_TAPS][MAX_SAMPLE_TAPS] = {{0}};
    double complex inverse[MAX_SAMPLE_TAPS][MAX_SAMPLE_TAPS];
    for (int point = 0; point < points; point++) {
        const double frequency = points > 1 ? band * ((double)point / (points - 1) - 0.5) : 0;
        for (int tap = 0; tap < MAX_SAMPLE_TAPS; tap++) {
            model[point][tap] =
                cexp(I * (carg(slope) * point - 2 * M_PI * frequency * (tap - mean_delay)));
            for (int other = 0; other <= tap; other++)
                normal[tap][other] += conj(model[point][tap]) * model[point][other];
        }
    }
    /* The band leaves some taps free; this regulariser keeps those far from the mean delay
     * small. */
    for (int tap = 0; tap < MAX_SAMPLE_TAPS; tap++)
        normal[tap][tap] += 1e-4 * points * exp(fabs(tap - mean_delay) / 2);
    eigen_cholesky((double*)normal, MAX_SAMPLE_TAPS);
    eigen_invert_from_cholesky((double*)normal, MAX_SAMPLE_TAPS, (double*)inverse);
    for (int path = 0; path < paths; path++) {
        double complex matched[MAX_SAMPLE_TAPS] = {0};
        for (int point = 0; point < points; point++)
            for (int tap = 0; tap < MAX_SAMPLE_TAPS; tap++)
                matched[tap] +=
                    conj(model[point][tap]) * response[point * paths + path] / sqrt(energy);
        for (int tap = 0; tap < MAX_SAMPLE_TAPS; tap++) {
            double complex sum = 0;
            for (int other = 0; other < MAX_SAMPLE_TAPS; other++)
                sum += inverse[tap][other] * matched[other];
            channel->taps[path * MAX_SAMPLE_TAPS + tap] = (sample)sum;
        }
    }
    channel->count = MAX_SAMPLE_TAPS;
    measure_sizes(channel);
}

/* Adds samples `first` to `end`. `taps` is (n_tx, MAX_SAMPLE_TAPS). */
static void convolve(const multipath* channel, const sample* taps, const sample* const* x,
                     size_t first, size_t end, sample* y)
{
    const int count = channel->count;
    for (int tx = 0; tx < channel->n_tx; tx++) {
        sample reversed[MAX_SAMPLE_TAPS];
        for (int tap = 0; tap < count; tap++)
            reversed[count - 1 - tap] = taps[tx * MAX_SAMPLE_TAPS + tap];
        for (size_t i = first; i < end; i++) {
            sample sum;
            volk_32fc_x2_dot_prod_32fc(&sum, x[tx] + i + 1 - count, reversed, count);
            y[i] += sum;
        }
    }
}

void add_arrival(const multipath* channel, int rx, const sample* const* x, size_t length,
                 sample* y)
{
    convolve(channel, channel->taps + rx * channel->n_tx * MAX_SAMPLE_TAPS, x, 0, length, y);
}

/* Each tap fades as g(t) + J0(t) (tap - g(0)), which is the Jakes process g given its first
 * value. */
void add_moving_arrival(const multipath* channel, int rx, const sample* const* x, size_t length,
                        double doppler, jakes* motion, random_source* random, sample* y)
{
    enum { MOST = MAX_MULTIPATH_ANTENNAS * MAX_SAMPLE_TAPS };
    const sample* taps = channel->taps + rx * channel->n_tx * MAX_SAMPLE_TAPS;
    const int count = channel->count, paths = channel->n_tx * count;
    sample first[MOST], gains[MOST], now[MOST];
    jakes_draw(motion, paths, doppler * MOTION_SAMPLES, random);
    for (size_t i = 0; i < length; i += MOTION_SAMPLES) {
        const float memory = (float)j0(2 * M_PI * doppler * (double)i);
        jakes_step(motion, gains);
        if (i == 0)
            memcpy(first, gains, paths * sizeof *gains);
        for (int path = 0; path < paths; path++) {
            const int index = path / count * MAX_SAMPLE_TAPS + path % count;
            now[index] = memory * taps[index] +
                         channel->sizes[path % count] * (gains[path] - memory * first[path]);
        }
        convolve(channel, now, x, i, min_size(i + MOTION_SAMPLES, length), y);
    }
}
