/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "ofdm/demodulator.h"

#include "common/arithmetic.h"
#include "common/clones.h"
#include <math.h>

ALSO_FOR_AVX2 static void rotate(const sample* restrict from, sample turn, int count,
                                 sample* restrict out)
{
    for (int i = 0; i < count; i++)
        out[i] = from[i] * turn;
}

/* (direct x + image conj(x)) ramp, for x without its DC. */
ALSO_FOR_AVX2 static void correct(const sample* restrict from, sample dc, float direct,
                                  sample image, const sample* restrict ramp, int count,
                                  sample* restrict out)
{
    for (int i = 0; i < count; i++) {
        const sample x = from[i] - dc;
        out[i] = (direct * x + image * conjf(x)) * ramp[i];
    }
}

static void transform(const ofdm_numerology* ofdm, const fft_plan* fft,
                      const sample_window* window, const ofdm_offsets* offsets, bool images,
                      int first, int end, sample* grid, size_t stride)
{
    const int half = ofdm->carriers / 2;
    const int length = ofdm_symbol_len(ofdm);
    sample ramp[OFDM_MAX_FFT];
    fill_derotation(offsets->frequency, ofdm->fft_len, ramp);
    const double complex step = cexp(-I * offsets->frequency * length);
    double complex turn = cexp(-I * (offsets->phase + offsets->frequency * length * first));
    for (int symbol = first; symbol < end; symbol++, turn *= step) {
        for (int rx = 0; rx < ofdm->n_rx; rx++) {
            sample* out = grid + rx * stride + symbol * ofdm->carriers;
            correct(window_at(window, rx, offsets->start + symbol * length), offsets->dc[rx],
                    !images, images ? 1 : -offsets->images[rx], ramp, ofdm->fft_len, fft->in);
            fft_run(fft);
            rotate(fft->out + ofdm->fft_len - half, (sample)turn, half, out);
            rotate(fft->out + 1, (sample)turn, half, out + half);
        }
    }
}

void demodulate(const ofdm_numerology* ofdm, const fft_plan* fft, const sample_window* window,
                const ofdm_offsets* offsets, int first, int end, sample* grid, size_t stride)
{
    transform(ofdm, fft, window, offsets, false, first, end, grid, stride);
}

void demodulate_images(const ofdm_numerology* ofdm, const fft_plan* fft,
                       const sample_window* window, const ofdm_offsets* offsets, int end,
                       sample* grid, size_t stride)
{
    transform(ofdm, fft, window, offsets, true, 0, end, grid, stride);
}

static double energy_on_carriers(const ofdm_numerology* ofdm, const fft_plan* fft,
                                 const sample* from)
{
    double energy = 0;
    /* With no derotation, a DC offset stays in its own bin. */
    remove_dc(from, from[0], ofdm->fft_len, fft->in);
    fft_run(fft);
    for (int bin = 1; bin <= ofdm->carriers / 2; bin++)
        energy += sample_power(fft->out[bin]) + sample_power(fft->out[ofdm->fft_len - bin]);
    return energy / ofdm->carriers;
}

/* The earlier FFTs may hold the frame before, so only those near the quietest count. */
void measure_silence(const ofdm_numerology* ofdm, const fft_plan* fft,
                     const sample_window* window, const ofdm_offsets* offsets, int lead,
                     double* noise)
{
    for (int rx = 0; rx < ofdm->n_rx; rx++) {
        double energies[QUIET_SYMBOLS];
        double quietest = INFINITY;
        for (int i = 0; i < QUIET_SYMBOLS; i++) {
            const sample* from =
                window_at(window, rx, offsets->start - lead - (i + 1) * ofdm->fft_len);
            /* Zeros are padding, or lie before the stream. */
            const bool padded = (from[0] == 0 && from[1] == 0 && from[2] == 0);
            energies[i] = padded ? INFINITY : energy_on_carriers(ofdm, fft, from);
            quietest = min(energies[i], quietest);
        }
        int count = 0;
        noise[rx] = 0;
        for (int i = 0; i < QUIET_SYMBOLS; i++)
            if (energies[i] < 2 * quietest)
                noise[rx] += (energies[i] - noise[rx]) / ++count;
    }
}
