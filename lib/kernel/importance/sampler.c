/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "importance/sampler.h"

#include "coding/interleaver.h"
#include "common/arena.h"
#include "importance/mixture.h"
#include "streams/bits.h"
#include <mimodet/detector.h>

/* A batch fills ML's lanes many times, and stays in the cache. */
enum { BATCH_CODEWORDS = 128 };
/* Any decision serves for the rivals, so a search in a deep fade may stop early. */
enum { MOST_NODES = 20000 };

struct sampler {
    sampler_config config;
    link_model model;
    mixture* kinds;
    mimodet_detector* ml;
    random_source random;
    weighted_draws batch;
    arena memory; /* of all below */
    draw* draws;
    origin* origins;
    int32_t *labels, *decided;
    double complex* x;
    sample *y, *h;
    double* weights;
    uint8_t *bits, *coded, *interleaved;
    uint16_t* order;
};

static void allocate_batch(sampler* state)
{
    arena* memory = &state->memory;
    const link_model* model = &state->model;
    const mimodet_codec* codec = state->config.codec;
    const size_t draws = state->batch.draws, frames = state->batch.frames;
    const size_t paths = (size_t)model->n_rx * model->n_tx;
    const size_t slots = model->codewords * model->slots;
    const size_t labels = draws * model->codewords * model->scheme->code.symbols;
    const size_t k = codec ? mimodet_codec_k(codec) : 0, n = codec ? mimodet_codec_n(codec) : 0;
    ARENA_FILL(memory, state->draws, draws);
    ARENA_FILL(memory, state->origins, draws);
    ARENA_FILL(memory, state->labels, labels);
    ARENA_FILL(memory, state->decided, labels);
    ARENA_FILL(memory, state->x, draws * slots * model->n_tx);
    ARENA_FILL(memory, state->y, draws * slots * model->n_rx);
    ARENA_FILL(memory, state->h, draws * paths);
    ARENA_FILL(memory, state->weights, draws);
    ARENA_FILL(memory, state->bits, draws * frames * k);
    ARENA_FILL(memory, state->coded, n);
    ARENA_FILL(memory, state->interleaved, draws * frames * n);
    ARENA_FILL(memory, state->order, n);
    for (size_t i = 0; !memory->failed && i < draws; i++) {
        draw* next = &state->draws[i];
        next->labels = state->labels + i * labels / draws;
        next->x = state->x + i * slots * model->n_tx;
        ARENA_FILL(memory, next->channel, paths);
        ARENA_FILL(memory, next->noise, slots * model->n_rx);
        if (model->error_var > 0)
            ARENA_FILL(memory, next->error, paths);
        if (model->distortion_var > 0)
            ARENA_FILL(memory, next->distortion, slots * model->n_tx);
    }
}

static mimodet_detector* create_ml(const sampler_config* config)
{
    mimodet_options options = MIMODET_OPTIONS_INIT;
    options.algorithm = "ml";
    options.max_nodes = MOST_NODES;
    options.tx_evm = config->tx_evm;
    options.csi_error = config->csi_error;
    options.channel_gain = 1;
    return mimodet_detector_create(config->scheme, &options);
}

sampler* sampler_create(const sampler_config* config)
{
    sampler* state = allocate_zeros(1, sizeof *state);
    if (!state)
        return NULL;
    const size_t bits = bits_per_codeword(config->scheme);
    const size_t n = config->codec ? mimodet_codec_n(config->codec) : 0;
    const size_t codewords = n ? n / gcd(n, bits) : 1;
    state->config = *config;
    state->random = random_seeded(config->seed, 0);
    state->batch = (weighted_draws){.draws = (BATCH_CODEWORDS + codewords - 1) / codewords,
                                    .codewords = codewords,
                                    .frames = n ? codewords * bits / n : 0};
    if (model_build(&state->model, config, codewords)) {
        state->kinds = mixture_create(&state->model);
        state->ml = create_ml(config);
        allocate_batch(state);
    }
    if (!state->kinds || !state->ml || state->memory.failed) {
        sampler_destroy(state);
        return NULL;
    }
    if (n)
        fill_frame_order(n, state->order);
    state->batch.bits = state->bits;
    state->batch.labels = state->labels;
    state->batch.y = state->y;
    state->batch.h = state->h;
    state->batch.weights = state->weights;
    return state;
}

void sampler_destroy(sampler* state)
{
    if (!state)
        return;
    mixture_destroy(state->kinds);
    mimodet_detector_destroy(state->ml);
    model_release(&state->model);
    arena_release(state->memory);
    volk_free(state);
}

/* Random frames, as fec_encoder and encoder would send them. */
static void draw_frames(sampler* state, const label_format* format, size_t labels)
{
    const mimodet_codec* codec = state->config.codec;
    const size_t k = mimodet_codec_k(codec), n = mimodet_codec_n(codec);
    for (size_t frame = 0; frame < state->batch.draws * state->batch.frames; frame++) {
        uint8_t* bits = state->bits + frame * k;
        uint64_t word = 0;
        for (size_t i = 0; i < k; i++) {
            word = i % 64 ? word >> 1 : random_bits(&state->random);
            bits[i] = word & 1;
        }
        mimodet_codec_encode(codec, bits, 1, state->coded);
        interleave_bits(state->order, n, state->coded, state->interleaved + frame * n);
    }
    read_labels(format, state->interleaved, labels, state->labels);
}

static void draw_codewords(sampler* state, size_t codewords)
{
    const mimodet_scheme* scheme = state->config.scheme;
    const int symbols = scheme->code.symbols;
    label_format format = {.form = LABELS_AS_BITS, .cycle = symbols};
    for (int symbol = 0; symbol < symbols; symbol++)
        format.bits[symbol] = constellation_of(scheme, symbol)->bits;
    if (state->config.codec)
        draw_frames(state, &format, codewords * symbols);
    for (size_t i = 0; !state->config.codec && i < codewords; i++)
        for (int symbol = 0; symbol < symbols; symbol++)
            state->labels[i * symbols + symbol] =
                (int32_t)(random_bits(&state->random) >> (64 - format.bits[symbol]));
    mimodet_encode(scheme, state->labels, codewords, MIMODET_DOUBLE, state->x);
    to_tx_modes(&state->model, state->x, codewords * state->model.slots);
}

const weighted_draws* sampler_next(sampler* state)
{
    const link_model* model = &state->model;
    const size_t draws = state->batch.draws, codewords = model->codewords;
    draw_codewords(state, draws * codewords);
    for (size_t i = 0; i < draws; i++) {
        mixture_draw(state->kinds, &state->draws[i], &state->random, &state->origins[i]);
        receive(model, &state->draws[i], state->y + i * codewords * model->slots * model->n_rx,
                state->h + i * model->n_rx * model->n_tx);
    }
    mimodet_input input = MIMODET_INPUT_INIT;
    input.count = draws * codewords;
    input.y = state->y;
    input.h = state->h;
    input.hold = codewords;
    input.noise_var = model->noise_var;
    mimodet_output output = MIMODET_OUTPUT_INIT;
    output.labels = state->decided;
    mimodet_detect(state->ml, &input, &output);
    for (size_t i = 0; i < draws; i++)
        state->weights[i] = mixture_weight(
            state->kinds, &state->draws[i], &state->origins[i],
            state->decided + i * codewords * model->scheme->code.symbols, &state->random);
    return &state->batch;
}
