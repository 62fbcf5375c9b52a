/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "estimation/health.h"

#include "common/arithmetic.h"
#include "common/eigen_shim.h"
#include <math.h>
#include <string.h>

enum { EXAMINED = 6, SQUARINGS = 6, MAX_SQUARE = MAX_HEALTH_TX * MAX_HEALTH_TX };

static int paths_of(const seen_channel* channel)
{
    return mimodet_scheme_n_rx(channel->scheme) * mimodet_scheme_n_tx(channel->scheme);
}

static const sample* examined(const seen_channel* channel, size_t number)
{
    return channel->h + (2 * number + 1) * channel->count / (2 * EXAMINED) * paths_of(channel);
}

void measure_gains(const seen_channel* channel, float* gains)
{
    const int paths = paths_of(channel);
    for (int path = 0; path < paths; path++) {
        double sum = 0;
        for (size_t i = 0; i < channel->count; i++)
            sum += power(channel->h[i * paths + path]);
        gains[path] = (float)(sum / (double)channel->count);
    }
}

/* The power method, by squaring: the trace of A^64 is its largest eigenvalue's, to within a
 * factor of n. It uses up the matrix. */
static double log_of_largest_eigenvalue(double complex* matrix, int n)
{
    double result = 0;
    for (int step = 0;; step++) {
        double complex scaled[MAX_SQUARE];
        double trace = 0;
        for (int i = 0; i < n; i++)
            trace += creal(matrix[i * n + i]);
        result += log(trace) / (1 << step);
        if (step == SQUARINGS)
            return result;
        for (int i = 0; i < n * n; i++)
            scaled[i] = matrix[i] / trace;
        for (int i = 0; i < n * n; i++) {
            matrix[i] = 0;
            for (int k = 0; k < n; k++)
                matrix[i] += scaled[i / n * n + k] * scaled[k * n + i % n];
        }
    }
}

/* From the Gram matrix of the shorter side. */
static double log_of_condition(const sample* h, int n_tx, int n_rx)
{
    const bool is_tall = n_rx >= n_tx;
    const int n = is_tall ? n_tx : n_rx, across = is_tall ? 1 : n_tx,
              along = is_tall ? n_tx : 1;
    double complex gram[MAX_SQUARE] = {0}, factor[MAX_SQUARE], inverse[MAX_SQUARE];
    double trace = 1e-100;
    for (int i = 0; i < n * n; i++) {
        for (int k = 0; k < n_tx * n_rx / n; k++)
            gram[i] += conj(h[i / n * across + k * along]) * h[i % n * across + k * along];
        trace += i % (n + 1) ? 0 : creal(gram[i]);
    }
    for (int i = 0; i < n * n; i++)
        factor[i] = gram[i] = gram[i] / trace + (i % (n + 1) ? 0 : 1e-12);
    if (!eigen_cholesky((double*)factor, n))
        return NAN;
    eigen_invert_from_cholesky((double*)factor, n, (double*)inverse);
    return (log_of_largest_eigenvalue(gram, n) + log_of_largest_eigenvalue(inverse, n)) / 2;
}

float measure_condition(const seen_channel* channel)
{
    double sum = 0;
    for (int i = 0; i < EXAMINED; i++)
        sum += log_of_condition(examined(channel, i), mimodet_scheme_n_tx(channel->scheme),
                                mimodet_scheme_n_rx(channel->scheme));
    return (float)exp(sum / EXAMINED);
}

void measure_sinrs(const seen_channel* channel, mimodet_detector* equaliser, float* sinrs)
{
    enum { MAX_SLOTS = 32, MAX_SYMBOLS = 64 };
    static const sample silence[EXAMINED * MAX_SLOTS * MIMODET_MAX_RX];
    const int paths = paths_of(channel);
    const int symbols = mimodet_scheme_symbols_per_codeword(channel->scheme);
    sample h[EXAMINED * MAX_HEALTH_TX * MIMODET_MAX_RX], points[EXAMINED * MAX_SYMBOLS];
    float each[EXAMINED * MAX_SYMBOLS];
    for (int i = 0; i < EXAMINED; i++)
        memcpy(h + i * paths, examined(channel, i), paths * sizeof *h);
    mimodet_input input = MIMODET_INPUT_INIT;
    mimodet_output output = MIMODET_OUTPUT_INIT;
    input.count = EXAMINED;
    input.y = silence;
    input.h = h;
    output.equalised = (float*)points;
    output.sinr = each;
    const bool works =
        mimodet_detector_set_noise_model(equaliser, channel->tx_evm, channel->noise_cov) == 0 &&
        mimodet_detect(equaliser, &input, &output) == 0;
    for (int symbol = 0; symbol < symbols; symbol++) {
        double product = 1;
        for (int i = 0; works && i < EXAMINED; i++)
            product *= max(each[i * symbols + symbol], 1e-6);
        sinrs[symbol] = works ? (float)pow(product, 1.0 / EXAMINED) : NAN;
    }
}

float measure_change(const seen_channel* before, const sample* after)
{
    const int n_tx = mimodet_scheme_n_tx(before->scheme), paths = paths_of(before);
    double energy = 1e-100, shared = 0;
    for (size_t column = 0; column < before->count * n_tx; column++) {
        const size_t first = column / n_tx * paths;
        double complex product = 0;
        for (size_t i = first + column % n_tx; i < first + paths; i += n_tx) {
            product += conj(before->h[i]) * after[i];
            energy += (power(before->h[i]) + power(after[i])) / 2;
        }
        shared += sqrt(power(product));
    }
    return (float)(2 * (1 - shared / energy));
}

/* The covariance of two antennas' samples. */
static double complex covariance_of(const sample* a, const sample* b, size_t count)
{
    double complex product = 0, sums[2] = {0, 0};
    for (size_t i = 0; i < count; i++) {
        product += a[i] * conj(b[i]);
        sums[0] += a[i];
        sums[1] += b[i];
    }
    return (product - sums[0] * conj(sums[1]) / (double)count) / (double)count;
}

float measure_level(const sample* samples, size_t count)
{
    return (float)creal(covariance_of(samples, samples, count));
}

static float squared_size(const sample* samples, size_t index, bool is_magnitude)
{
    const float part = is_magnitude ? 0 : ((const float*)samples)[index];
    return is_magnitude ? sample_power(samples[index]) : part * part;
}

/* Unclipped, far fewer values lie within 0.5% of the largest than in the 5% below that. Coarse
 * steps of a converter leave none in those 5%. */
static bool piles_up(const sample* samples, size_t count, bool is_magnitude)
{
    float most = 0;
    for (size_t i = 0; i < count; i++)
        most = (float)max(squared_size(samples, i, is_magnitude), most);
    size_t at_limit = 0, near = 0;
    for (size_t i = 0; i < count; i++) {
        at_limit += squared_size(samples, i, is_magnitude) > 0.99F * most;
        near += squared_size(samples, i, is_magnitude) > 0.9F * most;
    }
    near -= at_limit;
    return at_limit >= 6 && at_limit > near && near > 0;
}

bool shows_clipping(const sample* samples, size_t count)
{
    return piles_up(samples, 2 * count, false) || piles_up(samples, count, true);
}

float coherence_of_covariance(const double* covariance, int n_rx)
{
    const double complex* entries = (const double complex*)covariance;
    double most = 0;
    for (int a = 0; a < n_rx; a++)
        for (int b = 0; b < a; b++)
            most = max(power(entries[a * n_rx + b]) /
                           (creal(entries[a * (n_rx + 1)] * entries[b * (n_rx + 1)]) + 1e-200),
                       most);
    return (float)most;
}

float coherence_of_samples(const sample* const* antennas, int n_rx, size_t count)
{
    double most = 0, levels[MIMODET_MAX_RX];
    for (int a = 0; a < n_rx; a++) {
        levels[a] = measure_level(antennas[a], count);
        for (int b = 0; b < a; b++)
            most = max(power(covariance_of(antennas[a], antennas[b], count)) /
                           (levels[a] * levels[b] + 1e-200),
                       most);
    }
    return (float)most;
}
