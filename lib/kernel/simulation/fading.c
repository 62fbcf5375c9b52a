/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "simulation/fading.h"

#include "common/arithmetic.h"
#include "common/memory.h"
#include "common/random.h"
#include <math.h>
#include <mimodet/common.h>
#include <volk/volk.h>

/* Values drawn at a time: enough to hide a call, few enough to stay in the cache. */
enum { BATCH_VALUES = 2048 };

struct fading {
    fading_config config;
    size_t matrix_size, interval_size, intervals_per_batch;
    double gain; /* mean |h|^2 */
    random_source paths, estimates, noise[MIMODET_MAX_RX], distortion[MIMODET_MAX_TX];
    size_t next_matrix;
    /* A batch of intervals, true and as reported. */
    sample *channels, *reports;
    size_t position;   /* items into the batch */
    size_t span;       /* the most items passed at a time */
    sample* distorted; /* (n_tx, span, subcarriers) */
};

fading* fading_create(const fading_config* config)
{
    const size_t matrix_size = (size_t)config->n_rx * config->n_tx;
    const size_t interval_size = config->subcarriers * config->channel_slots * matrix_size;
    const size_t intervals = 1 + BATCH_VALUES / interval_size;
    const size_t span = 1 + BATCH_VALUES / config->subcarriers;
    fading* channel = allocate(sizeof *channel + (2 * intervals * interval_size +
                                                  config->n_tx * span * config->subcarriers) *
                                                     sizeof(sample));
    if (!channel)
        return NULL;
    *channel = (fading){.config = *config,
                        .matrix_size = matrix_size,
                        .interval_size = interval_size,
                        .intervals_per_batch = intervals,
                        .gain = !config->matrices,
                        .span = span};
    channel->channels = (sample*)(channel + 1);
    channel->reports = channel->channels + intervals * interval_size;
    channel->distorted = channel->reports + intervals * interval_size;
    const size_t replayed = config->matrices ? config->matrix_count * matrix_size : 0;
    for (size_t i = 0; i < replayed; i++)
        channel->gain += power(config->matrices[i]) / (double)replayed;
    unsigned stream = 0;
    channel->paths = random_seeded(config->seed, stream++);
    channel->estimates = random_seeded(config->seed, stream++);
    for (int rx = 0; rx < config->n_rx; rx++)
        channel->noise[rx] = random_seeded(config->seed, stream++);
    for (int tx = 0; tx < config->n_tx; tx++)
        channel->distortion[tx] = random_seeded(config->seed, stream++);
    return channel;
}

void fading_destroy(fading* channel)
{
    volk_free(channel);
}

double fading_noise_var(const fading* channel, double snr_db)
{
    return channel->config.slot_energy * channel->gain / pow(10, snr_db / 10);
}

size_t fading_items_left(const fading* channel)
{
    const size_t length = channel->config.items_per_interval;
    return (length - channel->position % length) % length;
}

void fading_restart(fading* channel, size_t items_per_interval)
{
    const size_t started =
        (channel->position + fading_items_left(channel)) / channel->config.items_per_interval;
    channel->config.items_per_interval = items_per_interval;
    channel->position = started % channel->intervals_per_batch * items_per_interval;
}

/* A first-order recursion gives antennas i and j the correlation rho^|i - j|. */
static void correlate(sample* values, int count, int stride, double rho)
{
    const float fresh = (float)sqrt(1 - rho * rho);
    for (int i = 1; i < count; i++)
        values[i * stride] = (float)rho * values[(i - 1) * stride] + fresh * values[i * stride];
}

static void draw_fading(fading* channel, size_t values)
{
    const fading_config* config = &channel->config;
    sample* end = channel->channels + values;
    random_gaussians(&channel->paths, 1 / (1 + config->rician_k), values, channel->channels);
    for (sample* row = channel->channels; config->tx_correlation > 0 && row < end;
         row += config->n_tx)
        correlate(row, config->n_tx, 1, config->tx_correlation);
    for (sample* h = channel->channels; config->rx_correlation > 0 && h < end;
         h += channel->matrix_size)
        for (int tx = 0; tx < config->n_tx; tx++)
            correlate(h + tx, config->n_rx, config->n_tx, config->rx_correlation);
    const float direct = (float)sqrt(config->rician_k / (1 + config->rician_k));
    for (sample* h = channel->channels; direct > 0 && h < end; h++)
        *h += direct;
}

static void replay(fading* channel, size_t values)
{
    const fading_config* config = &channel->config;
    for (size_t done = 0; done < values; done += channel->matrix_size) {
        const size_t pick =
            config->shuffle ? random_bits(&channel->paths) : channel->next_matrix++;
        memcpy(channel->channels + done,
               config->matrices + pick % config->matrix_count * channel->matrix_size,
               channel->matrix_size * sizeof(sample));
    }
}

static void draw_batch(fading* channel)
{
    const size_t values = channel->intervals_per_batch * channel->interval_size;
    (channel->config.matrices ? replay : draw_fading)(channel, values);
    if (channel->config.csi_error > 0) {
        random_gaussians(&channel->estimates, channel->config.csi_error * channel->gain, values,
                         channel->reports);
        volk_32fc_x2_add_32fc(channel->reports, channel->reports, channel->channels, values);
    } else {
        memcpy(channel->reports, channel->channels, values * sizeof(sample));
    }
}

/* Adds H x to y for `items`, of which the first `left` still belong to the interval at `h`. */
static inline __attribute__((always_inline)) void
add_signal(const fading_config* config, int n_tx, int n_rx, size_t subcarriers, size_t slots,
           const sample* h, size_t left, size_t items, const sample* const* x, sample* const* y)
{
    for (size_t i = 0; i < items * subcarriers; left--) {
        if (!left) {
            h += subcarriers * slots * n_rx * n_tx;
            left = config->items_per_interval;
        }
        const size_t slot = (config->items_per_interval - left) % slots;
        for (size_t subcarrier = 0; subcarrier < subcarriers; subcarrier++, i++) {
            const sample* row = h + (subcarrier * slots + slot) * n_rx * n_tx;
            sample sent[MIMODET_MAX_TX];
            for (int tx = 0; tx < n_tx; tx++)
                sent[tx] = x[tx][i];
            for (int rx = 0; rx < n_rx; rx++, row += n_tx) {
                sample sum = y[rx][i];
                for (int tx = 0; tx < n_tx; tx++)
                    sum += row[tx] * sent[tx];
                y[rx][i] = sum;
            }
        }
    }
}

/* `offset` and `items` lie within one batch of intervals, and one span. */
static void pass_through(fading* channel, const sample* const* x, size_t offset, size_t items,
                         double noise_var, sample* const* y)
{
    const fading_config* config = &channel->config;
    const size_t values = items * config->subcarriers;
    const int n_tx = config->n_tx;
    const int n_rx = config->n_rx;
    const sample* sent[MIMODET_MAX_TX];
    sample* received[MIMODET_MAX_RX];
    for (int tx = 0; tx < n_tx; tx++) {
        sent[tx] = x[tx] + offset;
        if (config->tx_evm > 0) {
            sample* distorted = channel->distorted + tx * channel->span * config->subcarriers;
            random_gaussians(&channel->distortion[tx],
                             square(config->tx_evm) * config->symbol_energy, values, distorted);
            volk_32fc_x2_add_32fc(distorted, distorted, sent[tx], values);
            sent[tx] = distorted;
        }
    }
    for (int rx = 0; rx < n_rx; rx++) {
        received[rx] = y[rx] + offset;
        random_gaussians(&channel->noise[rx], noise_var, values, received[rx]);
    }
    const sample* h = channel->channels +
                      channel->position / config->items_per_interval * channel->interval_size;
    const size_t left =
        config->items_per_interval - channel->position % config->items_per_interval;
    /* Constant sizes unroll the commonest case. */
    if (n_tx == 2 && n_rx == 2 && config->subcarriers * config->channel_slots == 1)
        add_signal(config, 2, 2, 1, 1, h, left, items, sent, received);
    else
        add_signal(config, n_tx, n_rx, config->subcarriers, config->channel_slots, h, left,
                   items, sent, received);
}

size_t fading_run(fading* channel, const sample* const* x, size_t items, double noise_var,
                  sample* const* y, sample* reported)
{
    const fading_config* config = &channel->config;
    const size_t length = config->items_per_interval;
    const size_t batch_items = channel->intervals_per_batch * length;
    size_t started = 0;
    for (size_t done = 0; done < items;) {
        if (channel->position == 0)
            draw_batch(channel);
        const size_t now =
            min_size(min_size(items - done, channel->span), batch_items - channel->position);
        const size_t first_new = (channel->position + length - 1) / length;
        const size_t intervals = (channel->position + now + length - 1) / length - first_new;
        memcpy(reported + started * channel->interval_size,
               channel->reports + first_new * channel->interval_size,
               intervals * channel->interval_size * sizeof(sample));
        pass_through(channel, x, done * config->subcarriers, now, noise_var, y);
        channel->position = (channel->position + now) % batch_items;
        started += intervals;
        done += now;
    }
    return started;
}
