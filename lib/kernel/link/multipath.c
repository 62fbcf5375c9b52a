/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/multipath.h"

#include "common/arithmetic.h"
#include "common/eigen_shim.h"
#include "link/air.h"
#include "link/frame.h"
#include <math.h>

static int tap_count(double delay_spread)
{
    return (int)min(1 + ceil(7 * delay_spread), MAX_TAPS);
}

double tap_power(double delay_spread, int tap)
{
    const double decay = exp(-1 / (delay_spread + 1e-9));
    return (1 - decay) / (1 - pow(decay, tap_count(delay_spread))) * pow(decay, tap);
}

int draw_taps(random_source* random, double delay_spread, int paths, sample* taps)
{
    const int count = tap_count(delay_spread);
    for (int path = 0; path < paths; path++)
        for (int tap = 0; tap < count; tap++)
            random_gaussians(random, tap_power(delay_spread, tap), 1,
                             &taps[path * MAX_TAPS + tap]);
    return count;
}

int fit_taps(const sample* response, int points, int paths, sample* taps)
{
    const double mean_delay = 9;
    double complex slope = 0;
    double energy = 1e-100;
    for (int i = 0; i < points * paths; i++) {
        slope += i < paths ? 0 : (double complex)response[i] * conj(response[i - paths]);
        energy += power(response[i]) / (points * paths);
    }
    double complex model[MAX_RESPONSE_POINTS][MAX_TAPS];
    double complex normal[MAX_TAPS][MAX_TAPS] = {{0}};
    double complex inverse[MAX_TAPS][MAX_TAPS];
    for (int point = 0; point < points; point++) {
        const double carrier =
            points > 1 ? USED_CARRIERS * ((double)point / (points - 1) - 0.5) : 0;
        for (int tap = 0; tap < MAX_TAPS; tap++) {
            model[point][tap] = cexp(
                I * (carg(slope) * point - 2 * M_PI * carrier * (tap - mean_delay) / FFT_SIZE));
            for (int other = 0; other <= tap; other++)
                normal[tap][other] += conj(model[point][tap]) * model[point][other];
        }
    }
    /* The band leaves some taps free; this regulariser keeps those far from the mean delay
     * small. */
    for (int tap = 0; tap < MAX_TAPS; tap++)
        normal[tap][tap] += 1e-4 * points * exp(fabs(tap - mean_delay) / 2);
    eigen_cholesky((double*)normal, MAX_TAPS);
    eigen_invert_from_cholesky((double*)normal, MAX_TAPS, (double*)inverse);
    for (int path = 0; path < paths; path++) {
        double complex matched[MAX_TAPS] = {0};
        for (int point = 0; point < points; point++)
            for (int tap = 0; tap < MAX_TAPS; tap++)
                matched[tap] +=
                    conj(model[point][tap]) * response[point * paths + path] / sqrt(energy);
        for (int tap = 0; tap < MAX_TAPS; tap++) {
            double complex sum = 0;
            for (int other = 0; other < MAX_TAPS; other++)
                sum += inverse[tap][other] * matched[other];
            taps[path * MAX_TAPS + tap] = (sample)sum;
        }
    }
    return MAX_TAPS;
}
