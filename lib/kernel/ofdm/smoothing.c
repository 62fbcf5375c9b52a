/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "ofdm/smoothing.h"

#include "common/arithmetic.h"
#include "common/clones.h"
#include "common/memory.h"
#include <math.h>
#include <volk/volk.h>

/* In samples. Below one, the first few terms also span the delays between them. */
static const double delay_step = 0.8;

/* Gram-Schmidt, twice over. Each term starts as an earlier one delayed or advanced a step. */
bool smoothing_basis(const ofdm_numerology* ofdm, sample* basis)
{
    const int carriers = ofdm->carriers;
    double complex(*exact)[carriers] = allocate(carriers * sizeof *exact);
    if (!exact)
        return false;
    for (int term = 0; term < carriers; term++) {
        double complex* own = exact[term];
        const double delay = term % 2 ? delay_step : -delay_step;
        for (int index = 0; index < carriers; index++)
            own[index] = term ? exact[term > 1 ? term - 2 : 0][index] *
                                    cexp(-2 * M_PI * I * delay * ofdm_carrier(ofdm, index) /
                                         ofdm->fft_len)
                              : 1;
        for (int pass = 0; pass < 2 * term; pass++) {
            const double complex* earlier = exact[pass % term];
            double complex share = 0;
            for (int index = 0; index < carriers; index++)
                share += conj(earlier[index]) * own[index];
            for (int index = 0; index < carriers; index++)
                own[index] -= share * earlier[index];
        }
        double energy = 0;
        for (int index = 0; index < carriers; index++)
            energy += power(own[index]);
        for (int index = 0; index < carriers; index++)
            basis[term * carriers + index] = (sample)(own[index] /= sqrt(energy));
    }
    volk_free(exact);
    return true;
}

static void fill_mean_delay(const ofdm_numerology* ofdm, const double* errors, const sample* h,
                            sample* turns)
{
    const int carriers = ofdm->carriers;
    const int paths = ofdm->n_rx * ofdm->n_tx;
    double complex slope = 0;
    for (int index = 1; index < carriers; index++)
        for (int path = 0; index != carriers / 2 && path < paths; path++)
            slope += (double complex)h[index * paths + path] *
                     conj(h[(index - 1) * paths + path]) / errors[path / ofdm->n_tx];
    const double complex step = cexp(I * carg(slope));
    double complex turn = step;
    for (int i = 0; i < carriers / 2; i++, turn *= step) {
        turns[carriers / 2 + i] = (sample)turn;
        turns[carriers / 2 - 1 - i] = (sample)conj(turn);
    }
}

/* `strengths` are the terms' energies over that of the error. Neighbours steady them. */
static float gain_of_term(const double* strengths, int carriers, int term)
{
    const double before = strengths[term > 1 ? term - 2 : term];
    const double after = strengths[term + 2 < carriers ? term + 2 : term];
    return (float)max(1 - 1.2 / ((before + 2 * strengths[term] + after) / 4), 0);
}

ALSO_FOR_AVX2 void add_multiple(sample factor, const sample* restrict values, int count,
                                sample* restrict sums)
{
    for (int i = 0; i < count; i++)
        sums[i] += factor * values[i];
}

double smooth_channel(const ofdm_numerology* ofdm, const sample* basis, const double* errors,
                      sample* h, delay_span* span)
{
    const int carriers = ofdm->carriers;
    const int paths = ofdm->n_rx * ofdm->n_tx;
    sample* turns = span->turns;
    sample terms[paths][carriers];
    double strengths[OFDM_MAX_FFT] = {0};
    fill_mean_delay(ofdm, errors, h, turns);
    for (int path = 0; path < paths; path++) {
        sample response[OFDM_MAX_FFT];
        for (int index = 0; index < carriers; index++)
            response[index] = h[index * paths + path] * conjf(turns[index]);
        for (int term = 0; term < carriers; term++) {
            volk_32fc_x2_conjugate_dot_prod_32fc(&terms[path][term], response,
                                                 basis + term * carriers, carriers);
            strengths[term] += power(terms[path][term]) / (errors[path / ofdm->n_tx] * paths);
        }
    }
    double left = 0;
    span->terms = 1;
    sample smooth[paths][carriers];
    for (int path = 0; path < paths; path++)
        memset(smooth[path], 0, carriers * sizeof(sample));
    for (int term = 0; term < carriers; term++) {
        const float gain = gain_of_term(strengths, carriers, term);
        span->terms = gain > 0.6F && term < span->terms + 4 ? term + 1 : span->terms;
        left += gain / (double)carriers;
        for (int path = 0; gain > 0 && path < paths; path++)
            add_multiple(gain * terms[path][term], basis + term * carriers, carriers,
                         smooth[path]);
    }
    for (int index = 0; index < carriers; index++)
        for (int path = 0; path < paths; path++)
            h[index * paths + path] = smooth[path][index] * turns[index];
    return left;
}
