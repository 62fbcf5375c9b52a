/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "waveform/frame_demodulator.h"

#include "common/arithmetic.h"
#include "common/clones.h"
#include "waveform/prefixes.h"
#include "waveform/vectors.h"

void demodulator_allocate(frame_demodulator* demodulator, const mimodet_waveform* layout,
                          int n_rx, arena* memory)
{
    const int size = layout->subcarriers;
    *demodulator =
        (frame_demodulator){.layout = layout, .n_rx = n_rx, .fft = fft_create(size, false)};
    memory->failed |= !demodulator->fft;
    ARENA_FILL(memory, demodulator->derotation, size);
    ARENA_FILL(memory, demodulator->delay, size);
    ARENA_FILL(memory, demodulator->spectrum, size);
    ARENA_FILL(memory, demodulator->y, cell_count(layout) * n_rx);
}

/* A symbol with no prefix may go on from the one before, as in a double training symbol. */
static int lead_of(const mimodet_waveform* layout, int symbol, int lead)
{
    const bool goes_on = symbol && !layout->cp_lens[symbol] &&
                         !memcmp(known_at(layout, symbol, 0), known_at(layout, symbol - 1, 0),
                                 sizeof(sample) * layout->subcarriers * layout->n_tx) &&
                         !memchr(layout->roles + (size_t)symbol * layout->subcarriers,
                                 CELL_DATA, layout->subcarriers);
    return goes_on || lead < layout->cp_lens[symbol] ? lead : layout->cp_lens[symbol];
}

INLINED sample mean_of(const sample* samples, int count)
{
    enum { STEP = 8 };
    sample sums[STEP] = {0}, sum = 0;
    for (int i = 0; i + STEP <= count; i += STEP)
        for (int lane = 0; lane < STEP; lane++)
            sums[lane] += samples[i + lane];
    for (int lane = 0; lane < STEP; lane++)
        sum += sums[lane];
    return sum / (float)max(count - count % STEP, 1);
}

/* The DC that the empty middle subcarrier shows. It gets the share `leak` of it. */
INLINED sample dc_in_empty_carrier(const frame_demodulator* demodulator, const sample* samples,
                                   int lead, sample leak)
{
    const mimodet_waveform* layout = demodulator->layout;
    sample sum = 0;
    for (int symbol = 0; symbol < layout->symbols; symbol++)
        sum += inner_product(samples + layout->bodies[symbol] - lead_of(layout, symbol, lead),
                             demodulator->derotation, layout->subcarriers);
    return sum / (conjf(leak) * (float)cell_count(layout));
}

static int cells_at_dc(const mimodet_waveform* layout, cell_role role)
{
    int count = 0;
    for (int symbol = 0; symbol < layout->symbols; symbol++)
        count += role_at(layout, symbol, layout->subcarriers / 2) == role;
    return count;
}

/* The signal has a mean by chance too, and taking that away would harm a subcarrier. An empty
 * subcarrier has none, but a frequency offset may move it too far from DC. */
INLINED void settle_dc(frame_demodulator* demodulator, const sample_window* window,
                       frame_offsets* offsets)
{
    const mimodet_waveform* layout = demodulator->layout;
    const int size = layout->subcarriers, count = (int)layout->samples;
    fill_ramp(0, offsets->frequency, size, demodulator->derotation);
    sample leak = 0;
    for (int n = 0; n < size; n++)
        leak += demodulator->derotation[n] / (float)size;
    const bool is_shown =
        sample_power(leak) > 0.01F && cells_at_dc(layout, CELL_EMPTY) == layout->symbols;
    /* Pilots at DC may all add up. */
    const double doubt = 12 * max(square(cells_at_dc(layout, CELL_PILOT)) / layout->symbols, 1);
    for (int rx = 0; rx < demodulator->n_rx; rx++) {
        const sample* samples = window_at(window, rx, offsets->position);
        const double chance = (double)crealf(inner_product(samples, samples, count)) * size /
                              (length_of(layout->band) * square(count));
        const sample mean = offsets->dc[rx];
        const sample shown =
            is_shown ? dc_in_empty_carrier(demodulator, samples, offsets->lead, leak) : 0;
        /* They differ if the transmitter's own carrier leaks. */
        offsets->dc[rx] = is_shown && power(shown - mean) < 9 * chance ? shown
                          : size >= 8 && power(mean) > doubt * chance  ? mean
                                                                       : 0;
    }
}

ALSO_FOR_FMA void measure_offsets(frame_demodulator* demodulator, const sample_window* window,
                                  frame_offsets* offsets)
{
    const mimodet_waveform* layout = demodulator->layout;
    const int size = layout->subcarriers;
    for (int rx = 0; rx < demodulator->n_rx; rx++)
        offsets->dc[rx] =
            mean_of(window_at(window, rx, offsets->position), (int)layout->samples);
    const prefix_correlation found =
        correlate_prefixes(layout, window, offsets->position, offsets->dc);
    if (power(found.sum) > 2 * found.scatter)
        offsets->frequency += carg(found.sum * cexp(-I * offsets->frequency * size)) / size;
    settle_dc(demodulator, window, offsets);
}

/* The terms of exp(j x u) for |u| <= 1 that leave an error below -55 dB. */
static int series_terms(double x)
{
    int terms = 1;
    for (double rest = fabs(x); rest > 5e-3 && terms < 6; rest *= fabs(x) / terms)
        terms++;
    return terms;
}

/* The further terms, with the FFT's input still in place. */
static void add_series(frame_demodulator* demodulator, double stretch, int terms)
{
    const mimodet_waveform* layout = demodulator->layout;
    const fft_plan* fft = demodulator->fft;
    const int dc = fft->size / 2;
    const float half = (float)fft->size / 2;
    for (int term = 1; term < terms; term++) {
        for (int n = 0; n < fft->size; n++)
            fft->in[n] *= ((float)n + 0.5F - half) / (half * (float)term);
        fft_run(fft);
        for (int k = layout->band.first; k < layout->band.end; k++) {
            sample value = fft->out[bin_of(layout, k)];
            for (int i = 0; i < term; i++)
                value *= I * (float)(M_PI * stretch * (k - dc));
            demodulator->spectrum[k] += value;
        }
    }
}

ALSO_FOR_FMA void demodulate_frame(frame_demodulator* demodulator, const sample_window* window,
                                   const frame_offsets* offsets)
{
    const mimodet_waveform* layout = demodulator->layout;
    const fft_plan* fft = demodulator->fft;
    const int size = fft->size, dc = size / 2, n_rx = demodulator->n_rx;
    const int terms = series_terms(M_PI * offsets->stretch * dc);
    const double symbol_len = (double)layout->samples / layout->symbols;
    sample* restrict spectrum = demodulator->spectrum, * restrict undelay = demodulator->delay;
    fill_ramp(0, -offsets->frequency, size, demodulator->derotation);
    double last_delay = -INFINITY;
    for (int symbol = 0; symbol < layout->symbols; symbol++) {
        const double lateness = offsets->stretch * layout->times[symbol] * symbol_len;
        const int shift = (int)lround(lateness) - lead_of(layout, symbol, offsets->lead);
        const double delay = lateness - shift;
        if (delay != last_delay)
            fill_ramp(-2 * M_PI * delay * dc / size, 2 * M_PI * delay / size, size, undelay);
        last_delay = delay;
        const int64_t start = layout->bodies[symbol] + shift;
        const sample turn =
            quick_phasor(-offsets->frequency * (double)start) / sqrtf((float)size);
        for (int rx = 0; rx < n_rx; rx++) {
            const sample* restrict from = window_at(window, rx, offsets->position + start);
            const sample* restrict derotation = demodulator->derotation, mean = offsets->dc[rx];
            sample* restrict in = fft->in;
            for (int n = 0; n < size; n++)
                in[n] = (from[n] - mean) * derotation[n];
            fft_run(fft);
            memcpy(spectrum, fft->out + size - dc, dc * sizeof *spectrum);
            memcpy(spectrum + dc, fft->out, (size - dc) * sizeof *spectrum);
            add_series(demodulator, offsets->stretch, terms);
            for (int k = 0; k < size; k++)
                spectrum[k] *= undelay[k] * turn;
            sample* y = demodulator->y + (size_t)symbol * size * n_rx + rx;
            for (int k = layout->band.first; k < layout->band.end; k++)
                y[k * n_rx] = spectrum[k];
        }
    }
}
