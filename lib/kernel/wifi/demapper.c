/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "wifi/demapper.h"

#include "wifi/bit_order.h"
#include "wifi/schemes.h"
#include "wifi/sequences.h"
#include <string.h>

static int data_carriers(const demapper* state)
{
    return state->symbols->ofdm.carriers - WIFI_PILOTS;
}

void demapper_start(demapper* state, const mimodet_scheme* scheme, const data_symbols* symbols)
{
    const wifi_mode* mode = symbols->mode;
    const int order =
        ((wifi_layout(mode) * 3 + (int)mode->format) * 32 + mode->mcs) * 2 + mode->ldpc;
    state->mode = mode;
    state->scheme = scheme;
    state->symbols = symbols;
    state->moves = false;
    for (int symbol = 0; symbol < mode->symbols; symbol++)
        state->phases[symbol] = 1;
    if (state->ordered_for != order)
        fill_code_places(mode, state->places);
    state->ordered_for = order;
    for (int index = 0, data = 0; index < symbols->ofdm.carriers; index++)
        if (!is_pilot(ofdm_carrier(&symbols->ofdm, index)))
            state->indices[data++] = index;
    gather_channel(&symbols->ofdm, symbols->channel->h, NULL, state->indices,
                   data_carriers(state), state->h);
}

codeword_grid gather_symbols(demapper* state, int first, int count)
{
    const data_symbols* symbols = state->symbols;
    const int carriers = data_carriers(state);
    for (int symbol = 0; symbol < count; symbol++) {
        sample factors[WIFI_CARRIERS];
        tracker_corrections(symbols->tracker, first + symbol, factors);
        const sample phase = state->phases[first + symbol];
        for (int index = 0; phase != 1 && index < symbols->ofdm.carriers; index++)
            factors[index] *= phase;
        const received_symbol received = received_symbol_of(symbols, first + symbol, factors);
        gather_carriers(&received, state->indices, carriers, state->y + symbol * carriers,
                        WIFI_BATCH_STRIDE);
    }
    const int slots = wifi_slots(state->mode);
    const int paths = symbols->ofdm.n_rx * symbols->ofdm.n_tx;
    return (codeword_grid){.scheme = state->scheme,
                           .periods = count / slots,
                           .carriers = carriers,
                           .indices = state->indices,
                           .ofdm = &symbols->ofdm,
                           .trained = symbols->channel,
                           .y = {state->y, state->y + WIFI_BATCH_STRIDE,
                                 state->y + 2 * WIFI_BATCH_STRIDE,
                                 state->y + 3 * WIFI_BATCH_STRIDE},
                           .h = state->h + state->moves * (first / slots) * carriers * paths,
                           .moves = state->moves,
                           .noise = state->moves ? &symbols->early_noise : &symbols->noise,
                           .inflation = 1};
}

const float* demap(demapper* state, mimodet_detector* detector, int first, int count,
                   const float* priors)
{
    const codeword_grid grid = gather_symbols(state, first, count);
    mimodet_output output = MIMODET_OUTPUT_INIT;
    output.llrs = state->llrs;
    if (!first && !priors)
        apply_noise_model(&grid, detector);
    if (detect_codewords(&grid, detector, priors, &output) != 0)
        memset(state->llrs, 0, sizeof(float) * count * wifi_coded_bits_per_symbol(state->mode));
    return state->llrs;
}
