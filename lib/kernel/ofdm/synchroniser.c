/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "ofdm/synchroniser.h"

#include "common/arithmetic.h"
#include "common/clones.h"
#include "common/memory.h"
#include <math.h>
#include <volk/volk.h>

enum {
    MAX_LAGS = OFDM_MAX_PREAMBLE,
    WIDTH = 8, /* of a vector */
    TEMPLATE_SYMBOLS = 2,
    MAX_TEMPLATE = TEMPLATE_SYMBOLS * 2 * OFDM_MAX_FFT
};

struct synchroniser {
    ofdm_numerology ofdm;
    ofdm_preamble preamble;
    int uncertainty; /* of the burst detector's position, to either side */
    int lags, template_len;
    /* The conjugate of each antenna's first training symbols. */
    sample templates[OFDM_MAX_ANTENNAS][MAX_TEMPLATE];
    double prefix_weights[OFDM_MAX_FFT + 3];
};

/* An FFT that starts 0 to cp_len samples after a path's symbol does sees none of its
 * neighbours. The weights favour the middle, which leaves room for the clocks to drift. */
static void weigh_prefix(int cp_len, double* weights)
{
    for (int after = -1; after <= cp_len + 1; after++) {
        const double off_middle = square((after - cp_len / 2.0) / (cp_len / 2.0 + 2));
        weights[1 + after] = 1 - 0.2 * off_middle - 0.8 * square(off_middle);
    }
}

synchroniser* synchroniser_create(const ofdm_numerology* ofdm, const ofdm_preamble* preamble,
                                  const training* known, const fft_plan* fft)
{
    synchroniser* sync = allocate(sizeof *sync);
    if (!sync)
        return NULL;
    const int symbols = (int)min_size(known->slots, TEMPLATE_SYMBOLS);
    const int length = ofdm_symbol_len(ofdm);
    sync->ofdm = *ofdm;
    sync->preamble = *preamble;
    sync->uncertainty = 3 * preamble->length / 10;
    sync->lags = 2 * sync->uncertainty + 1;
    sync->template_len = symbols * length;
    weigh_prefix(ofdm->cp_len, sync->prefix_weights);
    for (int tx = 0; tx < ofdm->n_tx; tx++) {
        for (int symbol = 0; symbol < symbols; symbol++) {
            const sample* pilots =
                known->pilots + (tx * known->slots + symbol) * ofdm->carriers;
            memset(fft->in, 0, ofdm->fft_len * sizeof(sample));
            for (int index = 0; index < ofdm->carriers; index++)
                fft->in[ofdm_bin(ofdm, index)] =
                    conjf(pilots[index]) / sqrtf((float)(ofdm->carriers * sync->template_len));
            fft_run(fft);
            for (int i = 0; i < length; i++)
                sync->templates[tx][symbol * length + i] =
                    fft->out[(i + ofdm->fft_len - ofdm->cp_len) % ofdm->fft_len];
        }
    }
    return sync;
}

int synchroniser_lookahead(const synchroniser* sync)
{
    return sync->uncertainty + sync->template_len;
}

/* The preamble has no tone near DC at any CFO that its period can measure. A smooth window
 * keeps the far ones out of its mean. */
static sample dc_of(const sample* preamble, int count)
{
    double complex sum = 0;
    double weights = 0;
    for (int i = 0; i < count; i++) {
        const double weight = square((i + 0.5) * (count - i - 0.5));
        sum += weight * preamble[i];
        weights += weight;
    }
    return (sample)(sum / weights);
}

static double complex autocorrelation(const sample* samples, int count, int lag)
{
    sample result;
    volk_32fc_x2_conjugate_dot_prod_32fc(&result, samples + lag, samples, count - lag);
    return result;
}

/* A short lag has the range, and a long one the precision. */
static void measure_offsets(const synchroniser* sync, const sample_window* window,
                            int64_t first, int count, ofdm_offsets* found)
{
    const int period = sync->preamble.period;
    const int long_lag = sync->uncertainty / period * period;
    double complex coarse = 0;
    double complex fine = 0;
    for (int antenna = 0; antenna < window->antennas; antenna++) {
        sample clean[OFDM_MAX_PREAMBLE];
        found->dc[antenna] = dc_of(window_at(window, antenna, first), count);
        remove_dc(window_at(window, antenna, first), found->dc[antenna], count, clean);
        const double energy = creal(autocorrelation(clean, count, 0)) + 1e-100;
        const double complex own = autocorrelation(clean, count, period) / energy;
        coarse += power(own) * own;
        fine += power(own) * autocorrelation(clean, count, long_lag) / energy;
    }
    found->frequency = carg(coarse) / period;
    found->frequency += carg(fine * cexp(-I * found->frequency * long_lag)) / long_lag;
}

typedef float floats __attribute__((vector_size(WIDTH * sizeof(float)), aligned(4), may_alias));

/* Adds `scale` times the power of a matched filter's output at each lag. The lags lie in the
 * lanes, so it reads and writes up to two vectors past the last. */
ALSO_FOR_AVX2 static void add_matches(const synchroniser* sync, const sample* taps,
                                      const float* re, const float* im, double scale,
                                      double* profile)
{
    for (int first = 0; first < sync->lags; first += 2 * WIDTH) {
        floats sums[2][2] = {0};
        for (int tap = 0; tap < sync->template_len; tap++)
            for (int half = 0; half < 2; half++) {
                const floats x = *(const floats*)(re + first + half * WIDTH + tap);
                const floats y = *(const floats*)(im + first + half * WIDTH + tap);
                sums[half][0] += x * crealf(taps[tap]) - y * cimagf(taps[tap]);
                sums[half][1] += x * cimagf(taps[tap]) + y * crealf(taps[tap]);
            }
        for (int half = 0; half < 2; half++) {
            const floats powers = sums[half][0] * sums[half][0] + sums[half][1] * sums[half][1];
            for (int lane = 0; lane < WIDTH; lane++)
                profile[first + half * WIDTH + lane] += scale * powers[lane];
        }
    }
}

/* Scaled so that noise alone has a mean of 1 at each lag. */
static void power_delay_profile(const synchroniser* sync, const sample_window* window,
                                int64_t first, const ofdm_offsets* found, double* profile)
{
    const int n_tx = sync->ofdm.n_tx;
    const int count = sync->lags - 1 + sync->template_len;
    sample ramp[MAX_LAGS + MAX_TEMPLATE];
    fill_derotation(found->frequency, count, ramp);
    memset(profile, 0, (sync->lags + 2 * WIDTH) * sizeof *profile);
    for (int antenna = 0; antenna < window->antennas; antenna++) {
        sample clean[MAX_LAGS + MAX_TEMPLATE];
        remove_dc(window_at(window, antenna, first), found->dc[antenna], count, clean);
        volk_32fc_x2_multiply_32fc(clean, clean, ramp, count);
        const double noise_floor =
            creal(autocorrelation(clean, count, 0)) / count * n_tx * window->antennas + 1e-100;
        float re[MAX_LAGS + MAX_TEMPLATE], im[MAX_LAGS + MAX_TEMPLATE];
        volk_32fc_deinterleave_32f_x2(re, im, clean, count);
        for (int i = count; i < count + 2 * WIDTH; i++)
            re[i] = im[i] = 0;
        for (int tx = 0; tx < n_tx; tx++)
            add_matches(sync, sync->templates[tx], re, im, 1 / noise_floor, profile);
    }
}

/* For each start of an FFT: the energy above the noise of the paths that it suits. */
static void sum_within_prefixes(const synchroniser* sync, const double* profile,
                                double* energies)
{
    const int starts = sync->lags + sync->ofdm.cp_len;
    memset(energies, 0, starts * sizeof *energies);
    for (int after = -1; after <= sync->ofdm.cp_len + 1; after++)
        for (int lag = after < 0; lag < sync->lags && lag + after < starts; lag++)
            energies[lag + after] += sync->prefix_weights[1 + after] * (profile[lag] - 1);
}

bool synchronise(const synchroniser* sync, const sample_window* window, int64_t preamble_end,
                 ofdm_offsets* found)
{
    const int length = sync->preamble.length;
    const int margin = sync->uncertainty / 2;
    double profile[MAX_LAGS], energies[MAX_LAGS + OFDM_MAX_FFT];
    *found = (ofdm_offsets){0};
    measure_offsets(sync, window, preamble_end - length + margin, length - 2 * margin, found);
    power_delay_profile(sync, window, preamble_end - sync->uncertainty, found, profile);
    sum_within_prefixes(sync, profile, energies);
    /* Training at the lowest SNR that a header bears gives several times this. */
    double best = 2;
    bool matched = false;
    for (int start = 0; start < sync->lags + sync->ofdm.cp_len; start++) {
        if (energies[start] > best) {
            best = energies[start];
            found->start = preamble_end - sync->uncertainty + start;
            matched = true;
        }
    }
    if (matched)
        measure_offsets(sync, window, found->start - length, length - sync->ofdm.cp_len, found);
    return matched;
}
