/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/air.h"

#include "common/arithmetic.h"
#include "common/memory.h"
#include "link/frame.h"
#include <math.h>
#include <volk/volk.h>

/* GNU Radio's resampler is exact only up to a quarter of the sample rate, and the link's
 * carriers reach 0.41. This one's error there is below -50 dB. */
enum { SINC_TAPS = 32, SINC_PHASES = 1024 };
enum { PADDED_BURST = MAX_BURST_SAMPLES + 2 * MAX_SAMPLE_TAPS + 2 * SINC_TAPS };

struct air {
    air_config config;
    random_source random;
    size_t bursts, output_capacity;
    double phase;
    delay_profile profile;
    multipath channel;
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
    if (!state || !(state->motion = jakes_create((size_t)config->n_tx * MAX_SAMPLE_TAPS))) {
        volk_free(state);
        return NULL;
    }
    state->config = *config;
    state->random = random_seeded(config->seed, 0);
    state->output_capacity = capacity;
    state->channel.n_tx = config->n_tx;
    state->channel.n_rx = config->n_rx;
    /* A tap at each sample, out to seven spreads. */
    exponential_profile(config->delay_spread, 1 / (config->delay_spread + 1e-9),
                        (size_t)min(1 + ceil(7 * config->delay_spread), MAX_SAMPLE_TAPS),
                        &state->profile);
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
    return state->sent[tx] + MAX_SAMPLE_TAPS;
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
    memset(x + burst, 0, MAX_SAMPLE_TAPS * sizeof *x);
}

static void draw_channel(air* state)
{
    const air_config* config = &state->config;
    if (!config->responses) {
        draw_taps(&state->channel, &state->profile, &state->random);
        return;
    }
    const size_t values = (size_t)config->response_points * config->n_rx * config->n_tx;
    const size_t pick = state->bursts++ % config->response_count;
    fit_taps(&state->channel, config->responses + pick * values, config->response_points,
             (double)USED_CARRIERS / FFT_SIZE);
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
    const sample* sent[MAX_LINK_ANTENNAS];
    draw_channel(state);
    const size_t length = burst + state->channel.count - 1;
    const size_t gap = (size_t)((double)config->gap * (0.5 + random_uniform(&state->random)));
    const double first_time = random_uniform(&state->random);
    const double time_step = 1 + 1e-6 * config->clock_ppm;
    const size_t count = (size_t)((double)(length + SINC_TAPS - 1) / time_step);
    const double noise_var = config->n_tx * signal_power * band_excess / pow(10, snr_db / 10);
    for (int tx = 0; tx < config->n_tx; tx++) {
        distort(state, tx, burst);
        sent[tx] = air_input(state, tx);
    }
    run_oscillator(state, gap, count);
    for (int rx = 0; rx < config->n_rx; rx++) {
        sample* y = state->output + rx * state->output_capacity;
        sample* arrival = state->arrived + SINC_TAPS;
        memset(state->arrived, 0, (length + 2 * SINC_TAPS) * sizeof(sample));
        if (config->doppler > 0)
            add_moving_arrival(&state->channel, rx, sent, length, config->doppler,
                               state->motion, &state->random, arrival);
        else
            add_arrival(&state->channel, rx, sent, length, arrival);
        random_gaussians(&state->random, noise_var, gap + count, y);
        add_resampled(state, first_time, time_step, count, y + gap);
        pass_receiver(config, rx, gap + count, y);
    }
    return gap + count;
}
