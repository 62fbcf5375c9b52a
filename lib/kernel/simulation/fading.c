/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "simulation/fading.h"

#include "common/arithmetic.h"
#include "common/memory.h"
#include "common/random.h"
#include "simulation/delay_line.h"
#include "simulation/jakes.h"
#include <math.h>
#include <mimodet/common.h>
#include <volk/volk.h>

/* Values drawn at a time: enough to hide a call, few enough to stay in the cache. */
enum { BATCH_VALUES = 2048 };

struct fading {
    fading_config config;
    size_t matrix_size, step_size, steps_per_batch;
    double gain; /* mean |h|^2 */
    random_source paths, estimates, noise[MIMODET_MAX_RX], distortion[MIMODET_MAX_TX];
    size_t next_matrix;
    delay_line* line;    /* NULL without a profile */
    size_t sources;      /* the gains that fade independently in one slot */
    jakes* motion;       /* NULL without Doppler */
    double direct_turns; /* the phase of the line of sight at the next slot, in cycles */
    size_t step_items; /* that the matrices of one draw serve: an interval, unless they move */
    size_t served;     /* items of the interval under way */
    /* A batch of such steps, true and as reported. */
    sample *channels, *reports;
    size_t position;   /* items into the batch */
    size_t span;       /* the most items passed at a time */
    sample* distorted; /* (n_tx, span, subcarriers) */
};

fading* fading_create(const fading_config* config)
{
    const size_t matrix_size = (size_t)config->n_rx * config->n_tx;
    const size_t step_size = config->subcarriers * config->channel_slots * matrix_size;
    const size_t steps = 1 + BATCH_VALUES / step_size;
    const size_t span = 1 + BATCH_VALUES / config->subcarriers;
    fading* channel = allocate(
        sizeof *channel +
        (2 * steps * step_size + config->n_tx * span * config->subcarriers) * sizeof(sample));
    if (!channel)
        return NULL;
    *channel = (fading){.config = *config,
                        .matrix_size = matrix_size,
                        .step_size = step_size,
                        .steps_per_batch = steps,
                        .gain = !config->matrices,
                        .span = span};
    channel->channels = (sample*)(channel + 1);
    channel->reports = channel->channels + steps * step_size;
    channel->distorted = channel->reports + steps * step_size;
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
    fading_restart(channel, config->items_per_interval);
    channel->sources =
        (config->profile ? config->profile->count : config->subcarriers) * matrix_size;
    if (config->profile)
        channel->line = delay_line_create(config->profile, config->subcarriers, config->spacing,
                                          matrix_size);
    if (config->doppler > 0)
        channel->motion = jakes_create(channel->sources);
    if ((config->profile && !channel->line) || (config->doppler > 0 && !channel->motion)) {
        fading_destroy(channel);
        return NULL;
    }
    if (channel->motion)
        jakes_draw(channel->motion, channel->sources, config->doppler, &channel->paths);
    return channel;
}

void fading_destroy(fading* channel)
{
    volk_free(channel->motion);
    volk_free(channel->line);
    volk_free(channel);
}

double fading_gain(const fading* channel)
{
    return channel->gain;
}

double fading_noise_var(const fading* channel, double snr_db)
{
    return channel->config.slot_energy * channel->gain / pow(10, snr_db / 10);
}

size_t fading_items_left(const fading* channel)
{
    const size_t length = channel->config.items_per_interval;
    return (length - channel->served) % length;
}

void fading_restart(fading* channel, size_t items_per_interval)
{
    const size_t started =
        channel->position ? (channel->position - 1) / channel->step_items + 1 : 0;
    channel->config.items_per_interval = items_per_interval;
    channel->step_items =
        channel->config.doppler > 0 ? channel->config.channel_slots : items_per_interval;
    channel->position = started % channel->steps_per_batch * channel->step_items;
    channel->served = 0;
}

/* A first-order recursion gives antennas i and j the correlation rho^|i - j|. */
static void correlate(sample* values, int count, int stride, double rho)
{
    const float fresh = (float)sqrt(1 - rho * rho);
    for (int i = 1; i < count; i++)
        values[i * stride] = (float)rho * values[(i - 1) * stride] + fresh * values[i * stride];
}

/* `reports` is free until the batch is drawn. */
static void draw_by_slot(fading* channel, size_t values, float deviation)
{
    const size_t slots = channel->config.channel_slots;
    const size_t size = channel->matrix_size;
    for (sample* step = channel->channels; step < channel->channels + values;
         step += channel->step_size) {
        for (size_t slot = 0; slot < slots; slot++) {
            sample* gains = channel->line ? delay_line_gains(channel->line) : channel->reports;
            if (channel->motion)
                jakes_step(channel->motion, gains);
            else
                random_gaussians(&channel->paths, 1, channel->sources, gains);
            if (channel->line)
                delay_line_respond(channel->line, channel->reports);
            for (size_t subcarrier = 0; subcarrier < channel->config.subcarriers; subcarrier++)
                for (size_t i = 0; i < size; i++)
                    step[(subcarrier * slots + slot) * size + i] =
                        deviation * channel->reports[subcarrier * size + i];
        }
    }
}

static void add_line_of_sight(fading* channel, size_t values)
{
    const fading_config* config = &channel->config;
    const size_t slots = config->channel_slots;
    const float size = (float)sqrt(config->rician_k / (1 + config->rician_k));
    for (sample* step = channel->channels; step < channel->channels + values;
         step += channel->step_size) {
        for (size_t slot = 0; slot < slots; slot++) {
            sample direct = size;
            if (config->direct_shift != 0) {
                direct *= phasor(2 * M_PI * channel->direct_turns);
                channel->direct_turns = fmod(channel->direct_turns + config->direct_shift, 1);
            }
            for (size_t subcarrier = 0; subcarrier < config->subcarriers; subcarrier++)
                for (size_t i = 0; i < channel->matrix_size; i++)
                    step[(subcarrier * slots + slot) * channel->matrix_size + i] += direct;
        }
    }
}

static void draw_fading(fading* channel, size_t values)
{
    const fading_config* config = &channel->config;
    sample* end = channel->channels + values;
    if (channel->motion || channel->line)
        draw_by_slot(channel, values, (float)sqrt(1 / (1 + config->rician_k)));
    else
        random_gaussians(&channel->paths, 1 / (1 + config->rician_k), values,
                         channel->channels);
    for (sample* row = channel->channels; config->tx_correlation > 0 && row < end;
         row += config->n_tx)
        correlate(row, config->n_tx, 1, config->tx_correlation);
    for (sample* h = channel->channels; config->rx_correlation > 0 && h < end;
         h += channel->matrix_size)
        for (int tx = 0; tx < config->n_tx; tx++)
            correlate(h + tx, config->n_rx, config->n_tx, config->rx_correlation);
    if (config->rician_k > 0)
        add_line_of_sight(channel, values);
}

/* The first of as many neighbouring subcarriers as an item has, or of a whole packet. */
static size_t draw_start(fading* channel)
{
    const fading_config* config = &channel->config;
    const size_t packet = config->packet_subcarriers;
    const size_t starts = packet - min_size(config->subcarriers, packet) + 1;
    const size_t pick = random_bits(&channel->paths) % (config->matrix_count / packet * starts);
    return pick / starts * packet + pick % starts;
}

static void replay(fading* channel, size_t values)
{
    const fading_config* config = &channel->config;
    const size_t slots = config->channel_slots;
    size_t starts[MIMODET_MAX_SLOTS] = {0};
    for (size_t i = 0; i < values / channel->matrix_size; i++) {
        const size_t subcarrier = i / slots % config->subcarriers;
        if (config->shuffle && (subcarrier == 0 || config->packet_subcarriers == 1))
            starts[i % slots] = draw_start(channel);
        const size_t pick = config->shuffle
                                ? starts[i % slots] + subcarrier % config->packet_subcarriers
                                : channel->next_matrix++ % config->matrix_count;
        memcpy(channel->channels + i * channel->matrix_size,
               config->matrices + pick * channel->matrix_size,
               channel->matrix_size * sizeof(sample));
    }
}

static void draw_batch(fading* channel)
{
    const size_t values = channel->steps_per_batch * channel->step_size;
    (channel->config.matrices ? replay : draw_fading)(channel, values);
    if (channel->config.csi_error > 0) {
        random_gaussians(&channel->estimates, channel->config.csi_error * channel->gain, values,
                         channel->reports);
        volk_32fc_x2_add_32fc(channel->reports, channel->reports, channel->channels, values);
    } else {
        memcpy(channel->reports, channel->channels, values * sizeof(sample));
    }
}

/* Adds H x to y for `items`, of which the first `left` still belong to the step at `h`. */
static inline __attribute__((always_inline)) void
add_signal(size_t step_items, int n_tx, int n_rx, size_t subcarriers, size_t slots,
           const sample* h, size_t left, size_t items, const sample* const* x, sample* const* y)
{
    for (size_t i = 0; i < items * subcarriers; left--) {
        if (!left) {
            h += subcarriers * slots * n_rx * n_tx;
            left = step_items;
        }
        const size_t slot = (step_items - left) % slots;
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

/* `offset` and `items` lie within one batch of steps, and one span. */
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
    const sample* h =
        channel->channels + channel->position / channel->step_items * channel->step_size;
    const size_t left = channel->step_items - channel->position % channel->step_items;
    /* Constant sizes unroll the commonest cases. */
    const bool is_square = n_tx == n_rx && config->subcarriers * config->channel_slots == 1;
    if (is_square && n_tx == 2)
        add_signal(channel->step_items, 2, 2, 1, 1, h, left, items, sent, received);
    else if (is_square && n_tx == 4)
        add_signal(channel->step_items, 4, 4, 1, 1, h, left, items, sent, received);
    else
        add_signal(channel->step_items, n_tx, n_rx, config->subcarriers, config->channel_slots,
                   h, left, items, sent, received);
}

size_t fading_run(fading* channel, const sample* const* x, size_t items, double noise_var,
                  sample* const* y, sample* reported)
{
    const fading_config* config = &channel->config;
    const size_t length = config->items_per_interval;
    const size_t batch_items = channel->steps_per_batch * channel->step_items;
    size_t started = 0;
    for (size_t done = 0; done < items;) {
        if (channel->position == 0)
            draw_batch(channel);
        const size_t now =
            min_size(min_size(items - done, channel->span), batch_items - channel->position);
        const size_t first = fading_items_left(channel);
        const size_t intervals = first < now ? (now - first - 1) / length + 1 : 0;
        const sample* report = channel->reports + (channel->position + first) /
                                                      channel->step_items * channel->step_size;
        /* Without Doppler, or with a report for each step, they adjoin. */
        const size_t run = length == channel->step_items ? intervals : 1;
        for (size_t i = 0; i < intervals; i += run)
            memcpy(reported + (started + i) * channel->step_size,
                   report + i * (length / channel->step_items) * channel->step_size,
                   run * channel->step_size * sizeof(sample));
        channel->served = (channel->served + now) % length;
        pass_through(channel, x, done * config->subcarriers, now, noise_var, y);
        channel->position = (channel->position + now) % batch_items;
        started += intervals;
        done += now;
    }
    return started;
}
