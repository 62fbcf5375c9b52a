/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "importance/model.h"

#include "common/memory.h"

/* The matrix rho^|i - j| has Kac, Murdock and Szego's closed form. Its mode number k is a sine
 * wave, whose frequency solves (n + 1) f + 2 phase(f) = k pi. */
static double phase_at_edge(double rho, double frequency)
{
    return atan2(rho * sin(frequency), 1 - rho * cos(frequency));
}

static bool find_modes(array_end* end, int count, double rho)
{
    *end = (array_end){.count = count, .is_white = rho == 0 || count == 1};
    if (!(end->modes = allocate_zeros(count * count, sizeof(double))))
        return false;
    for (int mode = 0; mode < count; mode++) {
        double low = 0, high = M_PI;
        for (int step = 0; step < 60; step++) {
            const double middle = (low + high) / 2;
            const double turned = (count + 1) * middle + 2 * phase_at_edge(rho, middle);
            *(turned < (mode + 1) * M_PI ? &low : &high) = middle;
        }
        end->gains[mode] =
            end->is_white ? 1 : (1 - rho * rho) / (1 - 2 * rho * cos(low) + rho * rho);
        double* vector = end->modes + mode * count;
        double energy = 0;
        for (int i = 0; i < count; i++)
            energy += square(vector[i] = sin((i + 1) * low + phase_at_edge(rho, low)));
        for (int i = 0; i < count; i++)
            vector[i] /= sqrt(energy);
    }
    return true;
}

/* The ends' gains become the product that fits the known paths' variances best in dB. */
static void fit_gains(link_model* model)
{
    const int n_rx = model->n_rx, n_tx = model->n_tx;
    double rx_logs[MIMODET_MAX_RX] = {0}, tx_logs[MIMODET_MAX_TX] = {0}, mean = 0;
    for (int i = 0; i < n_rx * n_tx; i++) {
        const double level = log(model->paths[i].variance);
        rx_logs[i / n_tx] += level / n_tx;
        tx_logs[i % n_tx] += level / n_rx;
        mean += level / (n_rx * n_tx);
    }
    for (int rx = 0; rx < n_rx; rx++)
        model->rx.gains[rx] = exp(rx_logs[rx]);
    for (int tx = 0; tx < n_tx; tx++)
        model->tx.gains[tx] = exp(tx_logs[tx] - mean);
    for (int i = 0; i < n_rx * n_tx; i++)
        model->paths[i].tilted_from =
            sqrt(model->rx.gains[i / n_tx] * model->tx.gains[i % n_tx]);
}

bool model_build(link_model* model, const sampler_config* config, size_t codewords)
{
    const mimodet_scheme* scheme = config->scheme;
    const int n_tx = scheme->n_tx, n_rx = scheme->n_rx, slots = scheme->code.slots;
    const double code_rate = config->codec ? (double)mimodet_codec_k(config->codec) /
                                                 (double)mimodet_codec_n(config->codec)
                                           : 1;
    const size_t basis_bytes = (size_t)scheme->dims * slots * n_tx * sizeof(double complex);
    *model = (link_model){.scheme = scheme,
                          .n_tx = n_tx,
                          .n_rx = n_rx,
                          .slots = slots,
                          .codewords = codewords,
                          .is_coded = config->codec != NULL,
                          .noise_var = config->noise_var,
                          .distortion_var = square(config->tx_evm) * scheme->grid.energy,
                          .data_rate = code_rate * bits_per_codeword(scheme) / slots,
                          .paths = allocate_zeros(n_rx * n_tx, sizeof(path_model)),
                          .basis = allocate(basis_bytes)};
    if (!model->paths || !model->basis ||
        !find_modes(&model->tx, n_tx, config->tx_correlation) ||
        !find_modes(&model->rx, n_rx, config->rx_correlation))
        return false;
    for (int i = 0; i < n_rx * n_tx; i++) {
        const double gain = model->rx.gains[i / n_tx] * model->tx.gains[i % n_tx];
        path_model* path = &model->paths[i];
        path->variance = gain + config->csi_error;
        path->deviation = sqrt(path->variance);
        path->trust = gain / path->variance;
        path->doubt = sqrt(config->csi_error * path->trust);
        model->error_var += square(path->doubt) / (n_rx * n_tx);
    }
    fit_gains(model);
    memcpy(model->basis, scheme->basis, basis_bytes);
    to_tx_modes(model, model->basis, (size_t)scheme->dims * slots);
    return true;
}

void model_release(link_model* model)
{
    volk_free(model->paths);
    volk_free(model->basis);
    volk_free(model->tx.modes);
    volk_free(model->rx.modes);
}

/* One vector, whose values lie `stride` apart, to the modes or back. */
static void turn(const array_end* end, bool is_to_modes, double complex* values, int stride)
{
    const int count = end->count;
    const int across = is_to_modes ? count : 1, along = is_to_modes ? 1 : count;
    double complex turned[MIMODET_MAX_RX];
    for (int i = 0; i < count; i++) {
        turned[i] = 0;
        for (int j = 0; j < count; j++)
            turned[i] += end->modes[i * across + j * along] * values[j * stride];
    }
    for (int i = 0; i < count; i++)
        values[i * stride] = turned[i];
}

void to_tx_modes(const link_model* model, double complex* rows, size_t count)
{
    for (size_t row = 0; !model->tx.is_white && row < count; row++)
        turn(&model->tx, true, rows + row * model->n_tx, 1);
}

void codeword_of_steps(const link_model* model, const double* steps, double complex* codeword)
{
    const int size = model->slots * model->n_tx;
    memset(codeword, 0, size * sizeof *codeword);
    for (int dim = 0; dim < model->scheme->dims; dim++)
        for (int i = 0; steps[dim] != 0 && i < size; i++)
            codeword[i] += steps[dim] * model->basis[dim * size + i];
}

double log_start_ratio(const link_model* model, const draw* state)
{
    if (!state->error || model->tx.is_white || model->rx.is_white)
        return 0;
    double sum = 0;
    for (int i = 0; i < model->n_rx * model->n_tx; i++) {
        const double truth = model->paths[i].variance;
        const double start = square(model->paths[i].tilted_from);
        sum += log(truth / start) - power(state->channel[i]) * (1 / start - 1 / truth);
    }
    return sum;
}

static void report_channel(const link_model* model, const draw* state, sample* h)
{
    const int n_rx = model->n_rx, n_tx = model->n_tx;
    double complex known[MAX_PATHS];
    memcpy(known, state->channel, n_rx * n_tx * sizeof *known);
    for (int rx = 0; !model->tx.is_white && rx < n_rx; rx++)
        turn(&model->tx, false, known + rx * n_tx, 1);
    for (int tx = 0; !model->rx.is_white && tx < n_tx; tx++)
        turn(&model->rx, false, known + tx, n_tx);
    for (int i = 0; i < n_rx * n_tx; i++)
        h[i] = (sample)known[i];
}

void receive(const link_model* model, const draw* state, sample* y, sample* h)
{
    const int n_rx = model->n_rx, n_tx = model->n_tx;
    double complex mistaken[MAX_PATHS];
    for (int i = 0; state->error && i < n_rx * n_tx; i++)
        mistaken[i] =
            model->paths[i].trust * state->channel[i] + model->paths[i].doubt * state->error[i];
    const double complex* truth = state->error ? mistaken : state->channel;
    const double noise = sqrt(model->noise_var), distortion = sqrt(model->distortion_var);
    for (size_t slot = 0; slot < model->codewords * model->slots; slot++) {
        double complex sent[MIMODET_MAX_TX], received[MIMODET_MAX_RX];
        for (int tx = 0; tx < n_tx; tx++)
            sent[tx] =
                state->x[slot * n_tx + tx] +
                (state->distortion ? distortion * state->distortion[slot * n_tx + tx] : 0);
        for (int rx = 0; rx < n_rx; rx++) {
            double complex sum = noise * state->noise[slot * n_rx + rx];
            for (int tx = 0; tx < n_tx; tx++)
                sum += truth[rx * n_tx + tx] * sent[tx];
            received[rx] = sum;
        }
        if (!model->rx.is_white)
            turn(&model->rx, false, received, 1);
        for (int rx = 0; rx < n_rx; rx++)
            y[slot * n_rx + rx] = (sample)received[rx];
    }
    report_channel(model, state, h);
}
