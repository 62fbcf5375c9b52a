/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "ofdm/spur_canceller.h"

#include "common/arithmetic.h"
#include "common/clones.h"
#include "common/memory.h"
#include "ofdm/offsets.h"
#include "ofdm/smoothing.h"
#include <math.h>
#include <stdlib.h>
#include <volk/volk.h>

/* Time goes in blocks of one FFT length. */
enum {
    MAX_SPURS = 4,
    SEARCH_BLOCKS = 4,   /* that a periodogram covers */
    BLOCKS_BETWEEN = 64, /* periodograms, unless the last changed something */
    MEMORY_BLOCKS = 128, /* of the loop, once it has settled */
    MAX_BINS = SEARCH_BLOCKS * OFDM_MAX_FFT
};
/* Over the bins around it. Noise or data reach it once in e^30 times. */
static const double min_peak = 30;
/* The share of a tone's energy that adds up in phase over the blocks. It must do so twice in a
 * row, which a preamble's tones are too short for. */
static const double min_coherence = 0.9;

typedef struct {
    double frequency, phase; /* in radians: a sample, and at the start of the block */
    double complex phasors[OFDM_MAX_ANTENNAS];
    double complex errors[OFDM_MAX_ANTENNAS]; /* summed over the block so far */
    double error_power;                       /* of a block's mean, averaged */
    int age;                                  /* in blocks */
    sample ramp[OFDM_MAX_FFT];                /* undoes the frequency within a block */
} spur;

struct spur_canceller {
    int block, antennas;
    fft_plan fft;
    int64_t next_search; /* where its periodogram ends */
    double suspect;      /* the frequency of a tone that has been seen once, or NAN */
    int count;
    spur spurs[MAX_SPURS];
    _Alignas(
        WIDEST_VECTOR_BYTES) float hann[MAX_BINS]; /* as VOLK 2.5 always takes taps to be */
    sample twiddles[SEARCH_BLOCKS][MAX_BINS];
};

spur_canceller* spur_canceller_create(const ofdm_numerology* ofdm, const fft_plan* fft)
{
    spur_canceller* canceller = allocate(sizeof *canceller);
    if (!canceller)
        return NULL;
    const int bins = SEARCH_BLOCKS * ofdm->fft_len;
    canceller->block = ofdm->fft_len;
    canceller->antennas = ofdm->n_rx;
    canceller->fft = *fft;
    canceller->next_search = bins;
    canceller->suspect = NAN;
    canceller->count = 0;
    for (int i = 0; i < bins; i++) {
        canceller->hann[i] = (float)square(sin(M_PI * i / bins));
        for (int part = 0; part < SEARCH_BLOCKS; part++)
            canceller->twiddles[part][i] = phasor(-2 * M_PI * i * part / bins);
    }
    return canceller;
}

static double energy_of(const double complex* phasors, int count)
{
    double energy = 0;
    for (int i = 0; i < count; i++)
        energy += power(phasors[i]);
    return energy;
}

/* The gains are those of a least-squares line through the phases so far, up to the loop's
 * memory. */
static void end_block(const spur_canceller* canceller, spur* tone)
{
    const double n = tone->age = (int)min(tone->age + 1, MEMORY_BLOCKS);
    const double energy = energy_of(tone->phasors, canceller->antennas) + 1e-200;
    double complex turn = 0;
    for (int rx = 0; rx < canceller->antennas; rx++) {
        tone->errors[rx] /= canceller->block;
        turn += tone->errors[rx] * conj(tone->phasors[rx]) / energy;
        tone->phasors[rx] += tone->errors[rx] / n;
    }
    const double phase_error = clamp(cimag(turn), -1, 1);
    tone->error_power += (energy_of(tone->errors, canceller->antennas) - tone->error_power) / n;
    tone->phase = fmod(
        tone->phase + tone->frequency * canceller->block + 3 / (n + 1) * phase_error, 2 * M_PI);
    tone->frequency += 6 / (n * (n + 1)) * phase_error / canceller->block;
    memset(tone->errors, 0, sizeof tone->errors);
    fill_derotation(tone->frequency, canceller->block, tone->ramp);
}

static void cancel(const spur_canceller* canceller, spur* tone, const sample_window* window,
                   int64_t first, int64_t end)
{
    while (first < end) {
        const int within = (int)(first % canceller->block);
        const int count = (int)min_size(canceller->block - within, end - first);
        const double complex start = cexp(I * tone->phase);
        sample wave[OFDM_MAX_FFT];
        volk_32fc_conjugate_32fc(wave, tone->ramp + within, count);
        for (int rx = 0; rx < canceller->antennas; rx++) {
            sample* samples = window_at(window, rx, first);
            sample error;
            add_multiple((sample)(-tone->phasors[rx] * start), wave, count, samples);
            volk_32fc_x2_dot_prod_32fc(&error, samples, tone->ramp + within, count);
            tone->errors[rx] += error * conj(start);
        }
        first += count;
        if (within + count == canceller->block)
            end_block(canceller, tone);
    }
}

/* Adds an antenna's, by decimation in time over the lent FFT. */
ALSO_FOR_AVX2 static void add_periodogram(const spur_canceller* canceller,
                                          const sample* samples, sample mean, float* powers)
{
    const int block = canceller->block;
    const int bins = SEARCH_BLOCKS * block;
    sample spectrum[MAX_BINS];
    memset(spectrum, 0, bins * sizeof *spectrum);
    for (int part = 0; part < SEARCH_BLOCKS; part++) {
        for (int i = 0, at = part; i < block; i++, at += SEARCH_BLOCKS)
            canceller->fft.in[i] = (samples[at] - mean) * canceller->hann[at];
        fft_run(&canceller->fft);
        for (int first = 0; first < bins; first += block)
            for (int i = 0; i < block; i++)
                spectrum[first + i] +=
                    canceller->fft.out[i] * canceller->twiddles[part][first + i];
    }
    for (int bin = 0; bin < bins; bin++)
        powers[bin] += sample_power(spectrum[bin]);
}

/* Gives the frequency of the strongest bin that stands out, if there is one. Those beside DC
 * are left to the frame's own estimate of it. */
static bool find_peak(const float* powers, int bins, double* frequency)
{
    float strongest = 0;
    for (int bin = 2; bin < bins - 1; bin++) {
        const float own = powers[bin];
        /* Three of the bins around it rule most out, in a branch that is easy to predict. */
        const float some_around = powers[bin + 4 < bins ? bin + 4 : bin + 4 - bins] +
                                  powers[bin + 8 < bins ? bin + 8 : bin + 8 - bins] +
                                  powers[bin >= 6 ? bin - 6 : bin - 6 + bins];
        if (!(own > min_peak / 16 * some_around && own > strongest && own >= powers[bin - 1] &&
              own >= powers[bin + 1]))
            continue;
        double around = 0;
        for (int away = 4; away < 12; away++)
            around += (powers[(bin + away) % bins] + powers[(bin + bins - away) % bins]) / 16;
        if (!(own > min_peak * around))
            continue;
        /* Under a Hann window, the neighbours' sizes give the fraction of a bin exactly. */
        const double below = sqrt(powers[bin - 1]);
        const double above = sqrt(powers[bin + 1]);
        *frequency =
            2 * M_PI * (bin + 2 * (above - below) / (below + 2 * sqrt(own) + above)) / bins;
        strongest = own;
    }
    return strongest > 0;
}

/* Returns the tone's coherence. */
static double measure_tone(const spur_canceller* canceller, const sample_window* window,
                           int64_t first, const sample* means, spur* tone)
{
    const int block = canceller->block;
    double energy = 1e-200;
    fill_derotation(tone->frequency, block, tone->ramp);
    for (int rx = 0; rx < canceller->antennas; rx++) {
        for (int i = 0; i < SEARCH_BLOCKS; i++) {
            sample clean[OFDM_MAX_FFT];
            sample sum;
            remove_dc(window_at(window, rx, first + i * block), means[rx], block, clean);
            volk_32fc_x2_dot_prod_32fc(&sum, clean, tone->ramp, block);
            tone->phasors[rx] +=
                sum * cexp(-I * tone->frequency * block * i) / (block * SEARCH_BLOCKS);
            energy += power(sum) / (square(block) * SEARCH_BLOCKS);
        }
    }
    return energy_of(tone->phasors, canceller->antennas) / energy;
}

/* Looks at the samples just cleaned. Returns whether to look again at once. */
static bool search(spur_canceller* canceller, const sample_window* window)
{
    const int bins = SEARCH_BLOCKS * canceller->block;
    const int64_t first = window->end - bins;
    float powers[MAX_BINS] = {0};
    sample means[OFDM_MAX_ANTENNAS] = {0};
    for (int rx = 0; rx < canceller->antennas; rx++) {
        volk_32fc_32f_dot_prod_32fc(&means[rx], window_at(window, rx, first), canceller->hann,
                                    bins);
        means[rx] *= 2.0F / (float)bins;
        add_periodogram(canceller, window_at(window, rx, first), means[rx], powers);
    }
    const bool confirms = !isnan(canceller->suspect);
    spur found = {.frequency = canceller->suspect, .age = SEARCH_BLOCKS};
    canceller->suspect = NAN;
    if (!(confirms || find_peak(powers, bins, &found.frequency)) ||
        !(measure_tone(canceller, window, first, means, &found) > min_coherence))
        return false;
    for (spur* tone = canceller->spurs; tone < canceller->spurs + canceller->count; tone++) {
        if (fabs(remainder(tone->frequency - found.frequency, 2 * M_PI)) * bins > 2 * M_PI)
            continue;
        /* A large remainder shows that the tone has ended or jumped. */
        const bool lost = energy_of(found.phasors, canceller->antennas) >
                          0.1 * energy_of(tone->phasors, canceller->antennas);
        if (lost)
            *tone = canceller->spurs[--canceller->count];
        return lost;
    }
    if (canceller->count == MAX_SPURS)
        return false;
    if (!confirms) {
        canceller->suspect = found.frequency;
        return true;
    }
    cancel(canceller, &found, window, first, window->end);
    canceller->spurs[canceller->count++] = found;
    return true;
}

/* Such a one is within the error of its own estimate. */
static void forget_faded_spurs(spur_canceller* canceller)
{
    for (int i = canceller->count - 1; i >= 0; i--) {
        spur* tone = &canceller->spurs[i];
        if (!(energy_of(tone->phasors, canceller->antennas) * tone->age >
              4 * tone->error_power))
            *tone = canceller->spurs[--canceller->count];
    }
}

size_t append_without_spurs(spur_canceller* canceller, sample_window* window, int64_t keep_from,
                            const sample* const* in, size_t count)
{
    const int64_t first = window->end;
    count =
        window_append(window, keep_from, in, min_size(count, canceller->next_search - first));
    for (int i = 0; i < canceller->count; i++)
        cancel(canceller, &canceller->spurs[i], window, first, window->end);
    if (window->end == canceller->next_search) {
        forget_faded_spurs(canceller);
        canceller->next_search +=
            (search(canceller, window) ? SEARCH_BLOCKS : BLOCKS_BETWEEN) * canceller->block;
    }
    return count;
}

double strongest_spur(const spur_canceller* canceller, double* frequency)
{
    double most = 0;
    for (const spur* tone = canceller->spurs; tone < canceller->spurs + canceller->count;
         tone++) {
        const double energy = energy_of(tone->phasors, canceller->antennas);
        *frequency = energy > most ? tone->frequency : *frequency;
        most = max(energy, most);
    }
    return most / canceller->antennas;
}
