/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "wifi/demapper.h"

#include "common/arithmetic.h"
#include "ofdm/channel_display.h"
#include "ofdm/frame_noise.h"
#include "wifi/bit_order.h"
#include "wifi/schemes.h"
#include "wifi/sequences.h"
#include <string.h>

static int data_carriers(const demapper* state)
{
    return state->symbols->ofdm.carriers - WIFI_PILOTS;
}

void demapper_start(demapper* state, const wifi_mode* mode, const data_symbols* symbols)
{
    const int order =
        ((wifi_layout(mode) * 3 + (int)mode->format) * 32 + mode->mcs) * 2 + mode->ldpc;
    const int paths = symbols->ofdm.n_rx * symbols->ofdm.n_tx;
    state->mode = mode;
    state->symbols = symbols;
    if (state->ordered_for != order)
        fill_code_places(mode, state->places);
    state->ordered_for = order;
    for (int index = 0, data = 0; index < symbols->ofdm.carriers; index++) {
        if (is_pilot(ofdm_carrier(&symbols->ofdm, index)))
            continue;
        memcpy(state->h + data * paths, symbols->channel->h + index * paths,
               paths * sizeof(sample));
        state->indices[data++] = index;
    }
}

void gather_symbols(demapper* state, int first, int count)
{
    const data_symbols* symbols = state->symbols;
    const int carriers = data_carriers(state);
    for (int symbol = 0; symbol < count; symbol++) {
        sample factors[WIFI_CARRIERS];
        tracker_corrections(symbols->tracker, first + symbol, factors);
        for (int rx = 0; rx < symbols->ofdm.n_rx; rx++) {
            const sample* row = symbols->grid + rx * WIFI_GRID_STRIDE +
                                (first + symbol) * symbols->ofdm.carriers;
            for (int data = 0; data < carriers; data++)
                state->y[rx][symbol * carriers + data] =
                    row[state->indices[data]] * factors[state->indices[data]];
        }
    }
}

static int detect(demapper* state, mimodet_detector* detector, int first, int count,
                  const float* priors, const mimodet_output* output)
{
    const void* antennas[] = {state->y[0], state->y[1], state->y[2], state->y[3]};
    mimodet_input input = MIMODET_INPUT_INIT;
    input.count = (size_t)(count / wifi_slots(state->mode)) * data_carriers(state);
    input.antennas = antennas;
    input.h = state->h;
    input.hold = 0;
    input.priors = priors;
    gather_symbols(state, first, count);
    return mimodet_detect(detector, &input, output);
}

const float* demap(demapper* state, mimodet_detector* detector, int first, int count,
                   const float* priors)
{
    mimodet_output output = MIMODET_OUTPUT_INIT;
    output.llrs = state->llrs;
    if (detect(state, detector, first, count, priors, &output) != 0)
        memset(state->llrs, 0, sizeof(float) * count * wifi_coded_bits_per_symbol(state->mode));
    return state->llrs;
}

size_t display_data(demapper* state, mimodet_detector* equaliser, int count, sample* points,
                    float* channel_db)
{
    const ofdm_numerology* ofdm = &state->symbols->ofdm;
    count = (int)min_size(count, state->mode->symbols);
    mimodet_output output = MIMODET_OUTPUT_INIT;
    output.equalised = (float*)points;
    channel_in_db(state->h, data_carriers(state), ofdm->n_rx * ofdm->n_tx, channel_db);
    apply_noise_model(equaliser, &state->symbols->noise, 1);
    if (detect(state, equaliser, 0, count, NULL, &output) != 0)
        return 0;
    return (size_t)count * data_carriers(state) * state->mode->streams;
}
