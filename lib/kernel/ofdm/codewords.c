/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "ofdm/codewords.h"

#include "common/arithmetic.h"
#include <math.h>

static int paths_of(const codeword_grid* grid)
{
    return grid->ofdm->n_rx * grid->ofdm->n_tx;
}

void apply_noise_model(const codeword_grid* grid, mimodet_detector* detector)
{
    const int n = grid->ofdm->n_rx;
    double complex covariance[OFDM_MAX_ANTENNAS * OFDM_MAX_ANTENNAS];
    for (int i = 0; i < n * n; i++)
        covariance[i] = i % (n + 1) ? 0 : grid->inflation * grid->noise->noise[i / n];
    mimodet_detector_set_noise_model(
        detector, noise_model_evm(grid->noise, 1 / grid->inflation), (double*)covariance);
}

int detect_codewords(const codeword_grid* grid, mimodet_detector* detector, const float* priors,
                     const mimodet_output* output)
{
    const void* antennas[] = {grid->y[0], grid->y[1], grid->y[2], grid->y[3]};
    mimodet_input input = MIMODET_INPUT_INIT;
    input.count = (size_t)grid->periods * grid->carriers;
    input.antennas = antennas;
    input.h = grid->h;
    input.hold = grid->moves;
    input.priors = priors;
    return mimodet_detect(detector, &input, output);
}

/* The Bhattacharyya parameter of M-QAM's weakest bits is Z = exp(-1.5 SINR / (M - 1)). By the
 * union bound, the convolutional code of rate R loses few frames while the mean Z is below
 * about 0.6 (1 - R). With no code, a fifth of Z is the bit error rate. */
bool has_sinr_to_spare(const codeword_grid* grid, mimodet_detector* equaliser, double code_rate,
                       size_t bits)
{
    sample points[MAX_DATA_CARRIERS * OFDM_MAX_ANTENNAS];
    float sinrs[MAX_DATA_CARRIERS * OFDM_MAX_ANTENNAS];
    codeword_grid first = *grid;
    first.periods = 1;
    mimodet_output output = MIMODET_OUTPUT_INIT;
    output.equalised = (float*)points;
    output.sinr = sinrs;
    apply_noise_model(grid, equaliser);
    if (detect_codewords(&first, equaliser, NULL, &output) != 0)
        return false;
    const int count = grid->carriers * mimodet_scheme_symbols_per_codeword(grid->scheme);
    const int order = 1 << mimodet_scheme_bits_per_symbol(grid->scheme);
    const float distance = order == 2 ? 1 : 1.5F / (float)(order - 1);
    double sum = 0;
    for (int i = 0; i < count; i++)
        sum += expf(-distance * sinrs[i]);
    return sum / count < max(0.6 * (1 - code_rate), 1.0 / (double)bits);
}

static void channel_in_db(const sample* h, int carriers, int paths, float* decibels)
{
    double mean = 1e-100;
    for (int i = 0; i < carriers * paths; i++)
        mean += power(h[i]) / (carriers * paths);
    for (int i = 0; i < carriers * paths; i++)
        decibels[i % paths * carriers + i / paths] =
            (float)(10 * log10(power(h[i]) / mean + 1e-6));
}

size_t display_codewords(const codeword_grid* grid, mimodet_detector* equaliser, sample* points,
                         float* channel_db)
{
    mimodet_output output = MIMODET_OUTPUT_INIT;
    output.equalised = (float*)points;
    channel_in_db(grid->h, grid->carriers, paths_of(grid), channel_db);
    apply_noise_model(grid, equaliser);
    if (detect_codewords(grid, equaliser, NULL, &output) != 0)
        return 0;
    return (size_t)grid->periods * grid->carriers *
           mimodet_scheme_symbols_per_codeword(grid->scheme);
}

void copy_codewords(const codeword_grid* grid, sample* y, sample* h, float* noise_var)
{
    const int n_rx = grid->ofdm->n_rx;
    const int paths = paths_of(grid);
    const int slots = mimodet_scheme_slots(grid->scheme);
    double noise = 0;
    float scales[OFDM_MAX_ANTENNAS] = {0};
    for (int rx = 0; rx < n_rx; rx++)
        noise += grid->noise->noise[rx] / n_rx;
    for (int rx = 0; rx < n_rx; rx++)
        scales[rx] = (float)sqrt((noise + 1e-100) / (grid->noise->noise[rx] + 1e-100));
    for (int period = 0; period < grid->periods; period++)
        for (int data = 0; data < grid->carriers; data++) {
            const sample* own =
                grid->h + (grid->moves * period * grid->carriers + data) * paths;
            double gain = 0;
            for (int path = 0; path < paths; path++, h++) {
                *h = own[path] * scales[path / grid->ofdm->n_tx];
                gain += sample_power(*h);
            }
            *noise_var++ =
                (float)(grid->inflation * (noise + grid->noise->distortion * gain / n_rx));
            for (int slot = 0; slot < slots; slot++)
                for (int rx = 0; rx < n_rx; rx++)
                    *y++ = grid->y[rx][(period * slots + slot) * grid->carriers + data] *
                           scales[rx];
        }
}
