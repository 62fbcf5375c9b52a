/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "wifi/data_symbols.h"

#include "common/arithmetic.h"
#include "common/memory.h"
#include "wifi/mimo_training.h"
#include "wifi/sequences.h"
#include <math.h>
#include <volk/volk.h>

enum {
    /* Clocks 80 ppm apart slip by less than a sample in this many symbols. */
    STEADY_SYMBOLS = 128,
    MAX_SLIP = 12,
    MAX_SHIFT = 8,
    NOISE_SYMBOLS = 24
};

static const double min_misfit_of_motion = 1.4;

struct symbol_reader {
    fft_plan fft;
    pilot_tracker* tracker;
    data_symbols result;
    ofdm_channel mimo;
    sample basis[WIFI_CARRIERS * WIFI_CARRIERS];
    sample pilot_values[WIFI_MAX_SYMBOLS * WIFI_PILOTS * WIFI_MAX_STREAMS];
    sample grid[];
};

symbol_reader* symbol_reader_create(int n_rx, const fft_plan* fft)
{
    symbol_reader* reader = allocate(sizeof *reader + sizeof(sample) * n_rx * WIFI_GRID_STRIDE);
    if (!reader)
        return NULL;
    const ofdm_numerology ofdm = {WIFI_FFT, WIFI_SYMBOL - WIFI_FFT, WIFI_CARRIERS, 1, n_rx};
    const ofdm_pilots most = wifi_pilots(&(wifi_mode){.format = WIFI_HT, .streams = 1}, 0,
                                         WIFI_MAX_SYMBOLS, reader->pilot_values);
    reader->fft = *fft;
    reader->tracker = tracker_create(&ofdm, &most, 1);
    reader->result =
        (data_symbols){.ofdm = ofdm, .tracker = reader->tracker, .grid = reader->grid};
    if (reader->tracker && smoothing_basis(&ofdm, reader->basis))
        return reader;
    symbol_reader_destroy(reader);
    return NULL;
}

void symbol_reader_destroy(symbol_reader* reader)
{
    volk_free(reader ? reader->tracker : NULL);
    volk_free(reader);
}

/* The legacy part of several streams has cyclic shifts, which make it seem two samples early.
 */
static double path_delay(const wifi_header* header)
{
    return legacy_delay(header) + (wifi_space_time_streams(&header->mode) > 1 ? 2 : 0);
}

/* Moves the FFTs so that most of the guard interval lies after the paths' middle, for echoes.
 */
static int timing_shift(const wifi_header* header)
{
    if (header->mode.format == WIFI_LEGACY)
        return 0;
    return (int)lround(
        clamp(path_delay(header) - (header->mode.short_gi ? 3 : 6), -MAX_SHIFT, MAX_SHIFT));
}

int64_t end_of_frame(const wifi_header* header)
{
    return header->offsets.start + wifi_samples(&header->mode) - (WIFI_SYMBOL - WIFI_FFT) +
           timing_shift(header) + (header->mode.symbols > STEADY_SYMBOLS ? MAX_SLIP : 0);
}

/* For FFTs that start that many samples later. */
static ofdm_offsets offsets_after(const wifi_header* header, int samples)
{
    ofdm_offsets offsets = header->offsets;
    offsets.start += samples;
    offsets.phase = offsets.frequency * samples;
    return offsets;
}

static void estimate_channel(symbol_reader* reader, const sample_window* window,
                             const wifi_header* header)
{
    data_symbols* result = &reader->result;
    result->channel = &header->legacy;
    result->delay = 0;
    if (header->mode.format == WIFI_LEGACY)
        return;
    const int shift = timing_shift(header);
    const ofdm_offsets offsets = offsets_after(header, WIFI_FIRST_LTF * WIFI_SYMBOL + shift);
    demodulate(&result->ofdm, &reader->fft, window, &offsets, 0, wifi_ltfs(&header->mode),
               reader->grid, WIFI_GRID_STRIDE);
    result->delay = path_delay(header) - shift;
    estimate_mimo_channel(&result->ofdm, header, reader->basis, reader->grid, WIFI_GRID_STRIDE,
                          result->delay, &reader->mimo);
    result->channel = &reader->mimo;
}

/* The FFTs follow a clock offset in whole samples. Each such slip is then turned back, so that
 * the pilots see one steady drift. */
static void demodulate_data(symbol_reader* reader, const sample_window* window,
                            const wifi_header* header, int first, int end, double clock_ppm)
{
    const ofdm_numerology* ofdm = &reader->result.ofdm;
    const int lead = wifi_first_data_symbol(&header->mode) * WIFI_SYMBOL +
                     ofdm_symbol_len(ofdm) - WIFI_SYMBOL + timing_shift(header);
    for (; first < end; first += STEADY_SYMBOLS) {
        const int last = (int)min_size(first + STEADY_SYMBOLS, end);
        const int slip =
            (int)lround(clamp(-1e-6 * clock_ppm * (first + last) / 2 * ofdm_symbol_len(ofdm),
                              -MAX_SLIP, MAX_SLIP));
        const ofdm_offsets offsets = offsets_after(header, lead + slip);
        sample turns[WIFI_CARRIERS];
        demodulate(ofdm, &reader->fft, window, &offsets, first, last, reader->grid,
                   WIFI_GRID_STRIDE);
        if (!slip)
            continue;
        for (int index = 0; index < ofdm->carriers; index++)
            turns[index] = phasor(-2 * M_PI * ofdm_carrier(ofdm, index) * slip / WIFI_FFT);
        for (int rx = 0; rx < ofdm->n_rx; rx++)
            for (int symbol = first; symbol < last; symbol++) {
                sample* row = reader->grid + rx * WIFI_GRID_STRIDE + symbol * ofdm->carriers;
                volk_32fc_x2_multiply_32fc(row, row, turns, ofdm->carriers);
            }
    }
}

static void fit_pilots(const symbol_reader* reader, int symbol, pilot_fit* fit)
{
    const data_symbols* result = &reader->result;
    sample factors[WIFI_CARRIERS];
    tracker_corrections(reader->tracker, symbol, factors);
    const received_symbol received = received_symbol_of(result, symbol, factors);
    add_pilot_fit(&received, &result->pilots, symbol, result->channel->h, result->noise.noise,
                  fit);
}

static double distortion_of(const pilot_fit* fit)
{
    return max(fit->residual - fit->count, 0) / (fit->gain + 1e-100);
}

/* The L-LTF repeats its distortion, and so shows only the receivers' noise. What the pilots
 * leave beyond that is taken for the transmitter's. */
static void estimate_noise(symbol_reader* reader, int symbols)
{
    data_symbols* result = &reader->result;
    const int count = (int)min_size(symbols, NOISE_SYMBOLS);
    result->noise = (noise_model){.n_tx = result->ofdm.n_tx, .n_rx = result->ofdm.n_rx};
    for (int rx = 0; rx < result->ofdm.n_rx; rx++)
        result->noise.noise[rx] = result->channel->residuals[rx] * result->channel->inflation;
    pilot_fit all = {0};
    pilot_fit early = {0};
    for (int i = 0; i < count; i++) {
        fit_pilots(reader, (2 * i + 1) * symbols / (2 * count), &all);
        if (i <= count / 4)
            early = all;
    }
    result->early_noise = result->noise;
    result->early_noise.distortion = distortion_of(&early);
    result->noise.distortion = distortion_of(&all);
    result->has_moved = misfit_of(&all) > min_misfit_of_motion * max(misfit_of(&early), 1);
}

const data_symbols* read_data_symbols(symbol_reader* reader, const sample_window* window,
                                      const wifi_header* header)
{
    static const int first_polarities[] = {[WIFI_LEGACY] = 1, [WIFI_HT] = 3, [WIFI_VHT] = 4};
    const wifi_mode* mode = &header->mode;
    data_symbols* result = &reader->result;
    ofdm_numerology* ofdm = &result->ofdm;
    *ofdm = (ofdm_numerology){WIFI_FFT, WIFI_SYMBOL - WIFI_FFT, wifi_carriers(mode),
                              wifi_space_time_streams(mode), ofdm->n_rx};
    estimate_channel(reader, window, header);
    ofdm->cp_len = wifi_symbol_len(mode) - WIFI_FFT;
    result->pilots =
        wifi_pilots(mode, first_polarities[mode->format], mode->symbols, reader->pilot_values);
    const bool legacy = mode->format == WIFI_LEGACY;
    const double middle = legacy ? 0.5 : WIFI_FIRST_LTF + (wifi_ltfs(mode) - 1) / 2.0;
    tracker_restart(reader->tracker, ofdm, &result->pilots,
                    wifi_first_data_symbol(mode) - middle);

    const int steady = (int)min_size(mode->symbols, STEADY_SYMBOLS);
    demodulate_data(reader, window, header, 0, steady, 0);
    track_pilots(reader->tracker, result->channel, reader->grid, WIFI_GRID_STRIDE, steady);
    if (mode->symbols > steady) {
        demodulate_data(reader, window, header, steady, mode->symbols,
                        tracker_clock_ppm(reader->tracker));
        track_pilots(reader->tracker, result->channel, reader->grid, WIFI_GRID_STRIDE,
                     mode->symbols);
    }
    track_gain(reader->tracker, mode->symbols);
    estimate_noise(reader, mode->symbols);
    result->mode = mode;
    result->measures =
        (wifi_measures){.position = header->offsets.start + lround(legacy_delay(header)) -
                                    (WIFI_SYMBOL - WIFI_FFT) - WIFI_STF,
                        .snr_db = 10 * log10(legacy_snr(header)),
                        .clock_ppm = tracker_clock_ppm(reader->tracker),
                        .frequency_offset = header->offsets.frequency / (2 * M_PI)};
    return result;
}
