/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/burst_health.h"

#include "common/arithmetic.h"
#include "common/order.h"
#include "estimation/health.h"
#include <math.h>
#include <string.h>

/* Of a carrier that was sent with a power of 1, after a cable and the FFT. */
static const double cable_gain =
    FRAME_AMPLITUDE * FRAME_AMPLITUDE * FFT_SIZE * FFT_SIZE / USED_CARRIERS;

static void measure_quiet(const frame_format* format, const fft_plan* fft,
                          const sample_window* window, const acquired_frame* frame,
                          burst_health* health)
{
    enum { VALUES = QUIET_SYMBOLS * USED_CARRIERS };
    ofdm_numerology ofdm = format->ofdm;
    ofdm_offsets offsets = frame->offsets;
    ofdm.cp_len = 0;
    offsets.start -= QUIET_LEAD + QUIET_SYMBOLS * FFT_SIZE;
    sample grid[MAX_LINK_ANTENNAS][VALUES];
    demodulate(&ofdm, fft, window, &offsets, 0, QUIET_SYMBOLS, grid[0], VALUES);
    float powers[USED_CARRIERS] = {0};
    double mean = 0;
    for (int rx = 0; rx < ofdm.n_rx; rx++) {
        for (int i = 0; i < VALUES; i++) {
            powers[i % USED_CARRIERS] += sample_power(grid[rx][i]);
            mean += power(grid[rx][i]) / USED_CARRIERS;
        }
    }
    /* The frame before reaches into it, or it is padding. */
    double residual = 0, quietest = 0;
    for (int rx = 0; rx < ofdm.n_rx; rx++) {
        residual += QUIET_SYMBOLS * frame->channel.residuals[rx];
        quietest += QUIET_SYMBOLS * frame->silence[rx];
    }
    if (!(mean < 2 * residual && mean < 3 * quietest))
        return;
    const sample* const antennas[] = {grid[0], grid[1], grid[2], grid[3]};
    health->coherence = coherence_of_samples(antennas, ofdm.n_rx, VALUES);
    health->colour = (float)(mean / (quantile_of(powers, USED_CARRIERS, 0.5) + 1e-100));
}

static void measure_trained_channel(const frame_format* format, const ofdm_channel* channel,
                                    mimodet_detector* equaliser, burst_health* health)
{
    const int n_rx = format->ofdm.n_rx, paths = n_rx * format->ofdm.n_tx;
    double complex covariance[MAX_LINK_ANTENNAS * MAX_LINK_ANTENNAS];
    for (int i = 0; i < n_rx * n_rx; i++)
        covariance[i] = i % (n_rx + 1) ? 0 : channel->noise.noise[i / n_rx];
    const seen_channel seen = {format->schemes[1], channel->h, USED_CARRIERS,
                               (double*)covariance, noise_model_evm(&channel->noise, 1)};
    measure_gains(&seen, health->gains);
    measure_sinrs(&seen, equaliser, health->sinrs);
    health->condition = measure_condition(&seen);
    for (int i = 0; i < paths; i++)
        health->gains[i] /= (float)cable_gain;
    for (int i = 0; i < USED_CARRIERS * paths; i++)
        health->response[i] = sample_power(channel->h[i]) / (float)cable_gain;
}

void measure_burst(const frame_format* format, const fft_plan* fft, const sample_window* window,
                   const acquired_frame* frame, mimodet_detector* equaliser,
                   burst_health* health)
{
    const int64_t start = frame->offsets.start;
    const size_t count =
        end_of_symbols(&format->ofdm, &frame->offsets, format->known->slots + HEADER_SYMBOLS) -
        start;
    for (int rx = 0; rx < format->ofdm.n_rx; rx++) {
        health->noise[rx] =
            (float)(ofdm_noise(&frame->channel, frame->silence, rx) / cable_gain);
        health->residuals[rx] = (float)(frame->channel.residuals[rx] / cable_gain);
        health->levels[rx] = measure_level(window_at(window, rx, start), count);
        health->clipped[rx] = shows_clipping(window_at(window, rx, start), count);
    }
    measure_trained_channel(format, &frame->channel, equaliser, health);
    health->coherence = health->colour = NAN;
    measure_quiet(format, fft, window, frame, health);
    health->frequency_offset = (float)(frame->offsets.frequency * FFT_SIZE / (2 * M_PI));
}

enum { PILOT_VALUES = PILOT_CARRIERS * MAX_LINK_ANTENNAS };

/* Without their polarity, so that a channel's error gives the same every n_tx symbols. Returns
 * the power of the signal there. */
static double pilot_residuals(const frame_format* format, const ofdm_channel* channel,
                              const sample* received, size_t stride, const sample* factors,
                              int symbol, sample* residuals)
{
    const int n_tx = format->ofdm.n_tx, n_rx = format->ofdm.n_rx;
    double signal = 0;
    for (int pilot = 0; pilot < PILOT_CARRIERS; pilot++) {
        const int index = format->pilots.indices[pilot];
        const sample* sent = format->pilot_values + (symbol * PILOT_CARRIERS + pilot) * n_tx;
        const sample* h = channel->h + index * n_rx * n_tx;
        for (int rx = 0; rx < n_rx; rx++) {
            sample rest = received[rx * stride + index] * factors[index];
            for (int tx = 0; tx < n_tx; tx++, h++) {
                rest -= *h * sent[tx];
                signal += power(*h * channel->weights[index]);
            }
            *residuals++ = rest * conjf(sent[0]) * channel->weights[index];
        }
    }
    return signal;
}

payload_changes changes_of_pilots(const frame_format* format, const acquired_frame* frame,
                                  const pilot_tracker* tracker, const sample* symbols,
                                  size_t stride)
{
    const int lag = format->ofdm.n_tx, values = PILOT_CARRIERS * format->ofdm.n_rx;
    const int count = HEADER_SYMBOLS + frame_payload_symbols(format, &frame->header);
    if (count < lag + 3)
        return (payload_changes){NAN, NAN};
    sample earlier[MAX_LINK_ANTENNAS][PILOT_VALUES];
    float jumps[MAX_PILOT_SYMBOLS];
    double lasting = 0, signal = 1e-100;
    for (int symbol = 0; symbol < count; symbol++) {
        sample factors[USED_CARRIERS], now[PILOT_VALUES], *before = earlier[symbol % lag];
        tracker_corrections(tracker, symbol, factors);
        const double expected =
            pilot_residuals(format, &frame->channel, symbols + symbol * USED_CARRIERS, stride,
                            factors, symbol, now);
        const bool is_late = symbol >= lag && 3 * symbol >= 2 * count;
        jumps[symbol] = 0;
        for (int i = 0; symbol >= lag && i < values; i++) {
            jumps[symbol] += sample_power(now[i] - before[i]);
            lasting += is_late ? crealf(now[i] * conjf(before[i])) : 0;
        }
        signal += is_late ? expected : 0;
        memcpy(before, now, values * sizeof *now);
    }
    const float quiet = quantile_of(jumps + lag, count - lag, 0.25);
    return (payload_changes){(float)(lasting / signal), jumps[count - 1] / (quiet + 1e-30F)};
}
