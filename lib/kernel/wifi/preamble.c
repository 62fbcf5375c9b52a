/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "wifi/preamble.h"

#include "common/memory.h"
#include "ofdm/combining.h"
#include "ofdm/synchroniser.h"
#include "wifi/sequences.h"
#include <math.h>

enum {
    CARRIERS = WIFI_LEGACY_CARRIERS,
    SYMBOLS = WIFI_L_SIG + WIFI_SIGNAL_SYMBOLS,
    STRIDE = SYMBOLS * CARRIERS
};
/* Summed over the antennas. No L-SIG can be read below it, and other symbols do not reach it.
 */
static const double min_snr = 0.5;

struct preamble_reader {
    ofdm_numerology ofdm;
    fft_plan fft;
    training ltf;
    synchroniser* sync;
    ofdm_estimator* estimator;
    pilot_tracker* tracker;
    sample ltf_values[WIFI_L_SIG * CARRIERS];
    sample pilot_values[WIFI_SIGNAL_SYMBOLS * WIFI_PILOTS];
    sample grid[OFDM_MAX_ANTENNAS * STRIDE];
};

preamble_reader* preamble_reader_create(int n_rx, const fft_plan* fft)
{
    preamble_reader* reader = allocate(sizeof *reader);
    if (!reader)
        return NULL;
    const ofdm_numerology* ofdm = &reader->ofdm;
    reader->ofdm = (ofdm_numerology){WIFI_FFT, WIFI_SYMBOL - WIFI_FFT, CARRIERS, 1, n_rx};
    reader->fft = *fft;
    reader->ltf = (training){1, n_rx, WIFI_L_SIG, CARRIERS, 1, reader->ltf_values};
    /* The L-LTF has one long prefix. That is two ordinary symbols, the first a prefix late. */
    for (int index = 0; index < CARRIERS; index++) {
        const int carrier = ofdm_carrier(ofdm, index);
        reader->ltf_values[CARRIERS + index] = ltf_value(carrier);
        reader->ltf_values[index] =
            ltf_value(carrier) * phasor(-2 * M_PI * carrier * ofdm->cp_len / WIFI_FFT);
    }
    const ofdm_pilots pilots = wifi_pilots(&(wifi_mode){.format = WIFI_LEGACY, .streams = 1}, 0,
                                           WIFI_SIGNAL_SYMBOLS, reader->pilot_values);
    reader->sync = synchroniser_create(ofdm, &wifi_stf, &reader->ltf, fft);
    reader->estimator = ofdm_estimator_create(ofdm, &reader->ltf);
    reader->tracker = tracker_create(ofdm, &pilots, WIFI_L_SIG);
    if (reader->sync && reader->estimator && reader->tracker)
        return reader;
    preamble_reader_destroy(reader);
    return NULL;
}

void preamble_reader_destroy(preamble_reader* reader)
{
    if (!reader)
        return;
    volk_free(reader->sync);
    ofdm_estimator_destroy(reader->estimator);
    volk_free(reader->tracker);
    volk_free(reader);
}

double legacy_delay(const wifi_header* header)
{
    return -cargf(header->legacy.span.turns[CARRIERS / 2]) * WIFI_FFT / (2 * M_PI);
}

double legacy_snr(const wifi_header* header)
{
    const ofdm_channel* channel = &header->legacy;
    double snr = 1e-10;
    for (int rx = 0; rx < channel->noise.n_rx; rx++)
        snr += channel->signals[rx] / channel->residuals[rx] / channel->noise.n_rx;
    return snr;
}

/* Two symbols give each antenna's noise only to a seventh, so those that agree are pooled. They
 * are also too few to tell a spur's carrier from the others. */
static void steady_noise(ofdm_channel* channel)
{
    const int n_rx = channel->noise.n_rx;
    double pooled[OFDM_MAX_ANTENNAS] = {0};
    for (int rx = 0; rx < n_rx; rx++)
        for (int other = 0, count = 0; other < n_rx; other++)
            if (fabs(log(channel->residuals[other] / channel->residuals[rx])) < 0.5)
                pooled[rx] += (channel->residuals[other] - pooled[rx]) / ++count;
    memcpy(channel->residuals, pooled, sizeof pooled);
    for (int index = 0; index < CARRIERS; index++)
        channel->weights[index] = 1;
}

/* The LLR of BPSK is 4 Re of the MRC output. */
static void demap_signal_symbols(preamble_reader* reader, const ofdm_channel* channel,
                                 sample* values)
{
    const sample* symbols = reader->grid + WIFI_L_SIG * CARRIERS;
    const sample weight = 1;
    track_pilots(reader->tracker, channel, symbols, STRIDE, WIFI_SIGNAL_SYMBOLS);
    for (int symbol = 0; symbol < WIFI_SIGNAL_SYMBOLS; symbol++) {
        const double complex factor = 4 * conj(tracker_phase(reader->tracker, symbol));
        for (int index = 0; index < CARRIERS; index++) {
            double snr;
            if (is_pilot(ofdm_carrier(&reader->ofdm, index)))
                continue;
            const double complex value =
                factor *
                combine_mrc(channel, index, &weight, symbols + symbol * CARRIERS, STRIDE, &snr);
            *values++ = (sample)(clamp(creal(value), -1e20, 1e20) +
                                 I * clamp(cimag(value), -1e20, 1e20));
        }
    }
}

bool read_preamble(preamble_reader* reader, const sample_window* window, int64_t stf_end,
                   wifi_header* header, wifi_verdict* verdict)
{
    sample values[WIFI_SIGNAL_SYMBOLS * WIFI_SIGNAL_BITS];
    if (!synchronise(reader->sync, window, stf_end, &header->offsets))
        return false;
    demodulate(&reader->ofdm, &reader->fft, window, &header->offsets, 0, SYMBOLS, reader->grid,
               STRIDE);
    ofdm_estimate(reader->estimator, reader->grid, NULL, STRIDE, &header->legacy);
    steady_noise(&header->legacy);
    if (!(legacy_snr(header) * reader->ofdm.n_rx > min_snr))
        return false;
    demap_signal_symbols(reader, &header->legacy, values);
    *verdict = read_signal_fields(values, reader->ofdm.n_rx, &header->mode);
    return true;
}
