/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/air.h"

#include "common/arithmetic.h"
#include "common/memory.h"
#include "link/frame.h"
#include "link/multipath.h"
#include "simulation/jakes.h"
#include <math.h>
#include <volk/volk.h>

/* GNU Radio's resampler is exact only up to a quarter of the sample rate, and the link's
 * carriers reach 0.41. This one's error there is below -50 dB. */
enum { SINC_TAPS = 32, SINC_PHASES = 1024 };
enum { PADDED_BURST = MAX_BURST_SAMPLES + 2 * MAX_TAPS + 2 * SINC_TAPS };

/* With Doppler, the taps change this often. At 200 Hz and 1 MS/s the steps are 50 dB down. */
enum { MOTION_SAMPLES = 8 };

struct air {
    air_config config;
    random_source random;
    size_t bursts, output_capacity;
    double phase;
    jakes* motion;
    /* VOLK 2.5 loads these as aligned even in its kernel for unaligned data. */
    _Alignas(WIDEST_VECTOR_BYTES) float sincs[SINC_PHASES + 1][SINC_TAPS];
    sample sent[MAX_LINK_ANTENNAS][PADDED_BURST];
    sample arrived[PADDED_BURST];
    sample oscillator[PADDED_BURST + MAX_BURST_SAMPLES / 500];
    sample output[];
};

static const double signal_power = FRAME_AMPLITUDE * FRAME_AMPLITUDE;
/* White noise has this much more power than falls on the used carriers. */
static const double band_excess = (double)FFT_SIZE / USED_CARRIERS;

static void fill_sincs(air* state)
{
    for (int phase = 0; phase <= SINC_PHASES; phase++) {
        for (int tap = 0; tap < SINC_TAPS; tap++) {
            const double x = M_PI * (tap + 1 - SINC_TAPS / 2.0 - (double)phase / SINC_PHASES);
            const double blackman =
                0.42 + 0.5 * cos(2 * x / SINC_TAPS) + 0.08 * cos(4 * x / SINC_TAPS);
            state->sincs[phase][tap] = (float)(x == 0 ? 1 : blackman * sin(x) / x);
        }
    }
}

air* air_create(const air_config* config)
{
    const size_t capacity = 2 * config->gap + sizeof((air*)NULL)->oscillator / sizeof(sample);
    air* state = allocate_zeros(1, sizeof *state + config->n_rx * capacity * sizeof(sample));
    if (!state || !(state->motion = jakes_create((size_t)config->n_tx * MAX_TAPS))) {
        volk_free(state);
        return NULL;
    }
    state->config = *config;
    state->random = random_seeded(config->seed, 0);
    state->output_capacity = capacity;
    fill_sincs(state);
    return state;
}

void air_destroy(air* state)
{
    volk_free(state->motion);
    volk_free(state);
}

sample* air_input(air* state, int tx)
{
    return state->sent[tx] + MAX_TAPS;
}

const sample* air_output(const air* state, int rx)
{
    return state->output + rx * state->output_capacity;
}

/* Each chain has its own phase, spread evenly round the circle. */
static sample of_chain(double size, int chain)
{
    return (float)size * phasor(2.4 * (chain + 1));
}

static void distort(air* state, int tx, size_t burst)
{
    sample* x = air_input(state, tx);
    const sample image = of_chain(state->config.iq_imbalance, MAX_LINK_ANTENNAS + tx);
    random_gaussians(&state->random, square(state->config.tx_evm) * signal_power * band_excess,
                     burst, state->arrived);
    for (size_t i = 0; i < burst; i++)
        x[i] += image * conjf(x[i]) + state->arrived[i];
    memset(x + burst, 0, MAX_TAPS * sizeof *x);
}

static int next_taps(air* state, sample* taps)
{
    const air_config* config = &state->config;
    const int paths = config->n_rx * config->n_tx;
    if (!config->responses)
        return draw_taps(&state->random, config->delay_spread, paths, taps);
    const size_t pick = state->bursts++ % config->response_count;
    return fit_taps(config->responses + pick * config->response_points * paths,
                    config->response_points, paths, taps);
}

/* Adds samples `first` to `end` of one antenna's arrival. `taps` is (n_tx, MAX_TAPS). */
static void convolve(air* state, const sample* taps, int tap_count, size_t first, size_t end)
{
    for (int tx = 0; tx < state->config.n_tx; tx++) {
        sample reversed[MAX_TAPS];
        for (int tap = 0; tap < tap_count; tap++)
            reversed[tap_count - 1 - tap] = taps[tx * MAX_TAPS + tap];
        for (size_t i = first; i < end; i++) {
            sample sum;
            volk_32fc_x2_dot_prod_32fc(&sum, air_input(state, tx) + i + 1 - tap_count, reversed,
                                       tap_count);
            state->arrived[SINC_TAPS + i] += sum;
        }
    }
}

/* Each tap fades as g(t) + J0(t) (tap - g(0)), which is the Jakes process g given its first
 * value. */
static void convolve_moving(air* state, const sample* taps, const float* profile, int tap_count,
                            size_t length)
{
    const double doppler = state->config.doppler;
    const int paths = state->config.n_tx * tap_count;
    sample first[MAX_LINK_ANTENNAS * MAX_TAPS], gains[MAX_LINK_ANTENNAS * MAX_TAPS],
        now[MAX_LINK_ANTENNAS * MAX_TAPS];
    jakes_draw(state->motion, paths, doppler * MOTION_SAMPLES, &state->random);
    for (size_t i = 0; i < length; i += MOTION_SAMPLES) {
        const float memory = (float)j0(2 * M_PI * doppler * (double)i);
        jakes_step(state->motion, gains);
        if (i == 0)
            memcpy(first, gains, paths * sizeof *gains);
        for (int path = 0; path < paths; path++) {
            const int index = path / tap_count * MAX_TAPS + path % tap_count;
            now[index] = memory * taps[index] +
                         profile[path % tap_count] * (gains[path] - memory * first[path]);
        }
        convolve(state, now, tap_count, i, min_size(i + MOTION_SAMPLES, length));
    }
}

/* The RMS of each tap: as drawn, or over a measurement's paths. */
static void fill_profile(const air_config* config, const sample* taps, int tap_count,
                         float* profile)
{
    const int paths = config->n_rx * config->n_tx;
    for (int tap = 0; tap < tap_count; tap++) {
        double energy = config->responses ? 0 : tap_power(config->delay_spread, tap);
        for (int path = 0; config->responses && path < paths; path++)
            energy += power(taps[path * MAX_TAPS + tap]) / paths;
        profile[tap] = (float)sqrt(energy);
    }
}

/* All antennas share one oscillator. */
static void run_oscillator(air* state, size_t gap, size_t count)
{
    const double step = 2 * M_PI * state->config.frequency_offset / FFT_SIZE;
    random_gaussians(&state->random,
                     2 * square(state->config.phase_noise * M_PI / 180) / SYMBOL_SAMPLES, count,
                     state->oscillator);
    state->phase = fmod(state->phase + step * (double)gap, 2 * M_PI);
    for (size_t i = 0; i < count; i++) {
        state->phase += step + crealf(state->oscillator[i]);
        state->oscillator[i] = phasor(state->phase);
    }
}

static void add_resampled(const air* state, double first_time, double time_step, size_t count,
                          sample* out)
{
    for (size_t i = 0; i < count; i++) {
        const double time = first_time + time_step * (double)i;
        const size_t whole = (size_t)time;
        sample value;
        volk_32fc_32f_dot_prod_32fc(&value, state->arrived + whole,
                                    state->sincs[lround((time - (double)whole) * SINC_PHASES)],
                                    SINC_TAPS);
        out[i] += value * state->oscillator[i];
    }
}

static void pass_receiver(const air_config* config, int rx, size_t count, sample* y)
{
    const sample image = of_chain(config->iq_imbalance, rx);
    const sample dc = of_chain(config->dc_offset * sqrt(config->n_tx * signal_power), rx);
    const float gain =
        (float)pow(10, -config->gain_spread_db * rx / max(config->n_rx - 1, 1) / 20);
    for (size_t i = 0; i < count; i++)
        y[i] = gain * (y[i] + image * conjf(y[i]) + dc);
}

size_t air_carry(air* state, size_t burst, double snr_db)
{
    const air_config* config = &state->config;
    sample taps[MAX_LINK_ANTENNAS * MAX_LINK_ANTENNAS * MAX_TAPS];
    const int tap_count = next_taps(state, taps);
    const size_t length = burst + tap_count - 1;
    const size_t gap = (size_t)((double)config->gap * (0.5 + random_uniform(&state->random)));
    const double first_time = random_uniform(&state->random);
    const double time_step = 1 + 1e-6 * config->clock_ppm;
    const size_t count = (size_t)((double)(length + SINC_TAPS - 1) / time_step);
    const double noise_var = config->n_tx * signal_power * band_excess / pow(10, snr_db / 10);
    for (int tx = 0; tx < config->n_tx; tx++)
        distort(state, tx, burst);
    run_oscillator(state, gap, count);
    float profile[MAX_TAPS] = {0};
    fill_profile(config, taps, tap_count, profile);
    for (int rx = 0; rx < config->n_rx; rx++) {
        sample* y = state->output + rx * state->output_capacity;
        const sample* own = taps + rx * config->n_tx * MAX_TAPS;
        memset(state->arrived, 0, (length + 2 * SINC_TAPS) * sizeof(sample));
        if (config->doppler > 0)
            convolve_moving(state, own, profile, tap_count, length);
        else
            convolve(state, own, tap_count, 0, length);
        random_gaussians(&state->random, noise_var, gap + count, y);
        add_resampled(state, first_time, time_step, count, y + gap);
        pass_receiver(config, rx, gap + count, y);
    }
    return gap + count;
}
