/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "ofdm/carriers.h"

#include "common/arithmetic.h"

static float weight_at(const float* weights, int index)
{
    return weights ? weights[index] : 1;
}

void gather_carriers(const received_symbol* symbol, const int* indices, int count, sample* y,
                     size_t stride)
{
    sample factors[OFDM_MAX_FFT];
    for (int data = 0; data < count; data++)
        factors[data] =
            symbol->factors[indices[data]] * weight_at(symbol->weights, indices[data]);
    for (int rx = 0; rx < symbol->ofdm->n_rx; rx++, y += stride) {
        const sample* row = symbol->values + rx * symbol->stride;
        for (int data = 0; data < count; data++)
            y[data] = row[indices[data]] * factors[data];
    }
}

void gather_channel(const ofdm_numerology* ofdm, const sample* h, const float* weights,
                    const int* indices, int count, sample* gathered)
{
    const int paths = ofdm->n_rx * ofdm->n_tx;
    for (int data = 0; data < count; data++)
        for (int path = 0; path < paths; path++)
            *gathered++ = h[indices[data] * paths + path] * weight_at(weights, indices[data]);
}

void add_pilot_fit(const received_symbol* symbol, const ofdm_pilots* pilots, int number,
                   const sample* h, const double* noise, pilot_fit* fit)
{
    const ofdm_numerology* ofdm = symbol->ofdm;
    for (int pilot = 0; pilot < pilots->count; pilot++) {
        const int index = pilots->indices[pilot];
        const sample* sent = pilots->values + (number * pilots->count + pilot) * ofdm->n_tx;
        const float weight = weight_at(symbol->weights, index);
        for (int rx = 0; rx < ofdm->n_rx; rx++) {
            const sample* row = h + (index * ofdm->n_rx + rx) * ofdm->n_tx;
            sample rest = symbol->values[rx * symbol->stride + index] * symbol->factors[index];
            double gain = 0;
            for (int tx = 0; tx < ofdm->n_tx; tx++) {
                rest -= row[tx] * sent[tx];
                gain += power(row[tx] * weight);
            }
            fit->count++;
            fit->residual += power(rest * weight) / noise[rx];
            fit->gain += gain / noise[rx];
        }
    }
}
