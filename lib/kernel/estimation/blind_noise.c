/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Residuals of the detector's own decisions are too small, since it picks the nearest point.
 * So this is expectation-maximisation: each codeword has a list of likely points, found by
 * detecting it again with fresh noise added, and each point counts by its likelihood. */
#include "estimation/blind_noise.h"

#include "common/arithmetic.h"
#include "common/memory.h"
#include "common/random.h"
#include "estimation/noise_fit.h"
#include "estimation/noise_step.h"
#include <math.h>
#include <mimodet/detector.h>

enum { LIST = 12, ROUNDS = 12, STEPS_IN_A_ROUND = 3 };

typedef struct {
    const mimodet_scheme* scheme;
    const sample *y, *h;
    size_t count;
    int n_tx, n_rx, slots, symbols;
    int entries; /* of each list: one if the sent labels are known */
    correlated_noise* noise;
    void* room;
    mimodet_detector* detector;
    random_source random;
    sample* sent;      /* (count, slots, n_tx) */
    sample* residuals; /* (LIST, count, slots, n_rx) */
    int32_t* labels;   /* (LIST, count, symbols) */
} blind_state;

static size_t sample_count(const blind_state* state)
{
    return state->count * state->slots * state->n_rx;
}

/* out = y - H sent */
static void subtract_sent(const blind_state* state, sample* out)
{
    for (size_t slot = 0; slot < state->count * state->slots; slot++) {
        const sample* h = state->h + slot / state->slots * state->n_rx * state->n_tx;
        for (int rx = 0; rx < state->n_rx; rx++) {
            sample rest = state->y[slot * state->n_rx + rx];
            for (int tx = 0; tx < state->n_tx; tx++)
                rest -= *h++ * state->sent[slot * state->n_tx + tx];
            *out++ = rest;
        }
    }
}

static void residuals_of(blind_state* state, const int32_t* labels, sample* out)
{
    mimodet_encode(state->scheme, labels, state->count, MIMODET_FLOAT, state->sent);
    subtract_sent(state, out);
}

static void add_model_noise(blind_state* state, const noise_model* model, sample* out)
{
    random_gaussians(&state->random, model->distortion,
                     state->count * state->slots * state->n_tx, state->sent);
    subtract_sent(state, out);
    for (const sample* end = out + sample_count(state); out < end; out += state->n_rx) {
        sample white[MIMODET_MAX_RX];
        random_gaussians(&state->random, 1, state->n_rx, white);
        for (int rx = 0; rx < state->n_rx; rx++)
            for (int other = 0; other <= rx; other++)
                out[rx] +=
                    (sample)state->noise->cholesky[rx * state->n_rx + other] * white[other];
    }
}

/* Entry 0 of each list is the plain decision. */
static void draw_entry(blind_state* state, const noise_model* model, int entry)
{
    sample* residuals = state->residuals + entry * sample_count(state);
    mimodet_input input = MIMODET_INPUT_INIT;
    mimodet_output output = MIMODET_OUTPUT_INIT;
    if (entry)
        add_model_noise(state, model, residuals);
    input.count = state->count;
    input.y = entry ? residuals : state->y;
    input.h = state->h;
    output.labels = state->labels + entry * state->count * state->symbols;
    mimodet_detect(state->detector, &input, &output);
    residuals_of(state, output.labels, residuals);
}

static bool is_repeat(const blind_state* state, size_t codeword, int entry)
{
    const int32_t* labels = state->labels + codeword * state->symbols;
    const size_t stride = state->count * state->symbols;
    for (int earlier = 0; earlier < entry; earlier++)
        if (memcmp(labels + earlier * stride, labels + entry * stride,
                   state->symbols * sizeof *labels) == 0)
            return true;
    return false;
}

static double add_entry(const blind_state* state, noise_step* step, size_t codeword, int entry,
                        double weight)
{
    const sample* residuals =
        state->residuals + entry * sample_count(state) + codeword * state->slots * state->n_rx;
    double distance = 0;
    for (int slot = 0; slot < state->slots; slot++)
        distance += step_add_residual(step, residuals + slot * state->n_rx, weight);
    return distance;
}

static void add_codeword(const blind_state* state, noise_step* step, size_t codeword)
{
    double distances[LIST] = {0};
    double minimum = INFINITY;
    double total = 0;
    step_use_channel(step, state->h + codeword * state->n_rx * state->n_tx, state->slots);
    for (int entry = 0; entry < state->entries; entry++) {
        distances[entry] = is_repeat(state, codeword, entry)
                               ? INFINITY
                               : add_entry(state, step, codeword, entry, 0);
        minimum = min(distances[entry], minimum);
    }
    for (int entry = 0; entry < state->entries; entry++)
        total += exp(minimum - distances[entry]);
    for (int entry = 0; entry < state->entries; entry++)
        if (distances[entry] < INFINITY)
            add_entry(state, step, codeword, entry, exp(minimum - distances[entry]) / total);
}

/* Real antennas' noise is correlated, and to weigh them as if it were not can do harm. */
static void fit(blind_state* state, const int32_t* sent, noise_model* model)
{
    if (sent)
        residuals_of(state, sent, state->residuals);
    else
        draw_entry(state, model, 0);
    fit_noise(model, state->h, state->residuals, state->count, state->slots,
              2 * STEPS_IN_A_ROUND, state->room);
    correlated_noise_init(state->noise, model);
    for (int round = 0; round < ROUNDS; round++) {
        mimodet_detector_set_noise_model(
            state->detector,
            noise_model_evm(model, mimodet_scheme_symbol_energy(state->scheme)),
            (double*)state->noise->covariance);
        for (int entry = 0; !sent && entry < LIST; entry++)
            draw_entry(state, model, entry);
        for (int i = 0; i < STEPS_IN_A_ROUND; i++) {
            noise_step step;
            step_begin(&step, model, state->noise, state->room);
            for (size_t codeword = 0; codeword < state->count; codeword++)
                add_codeword(state, &step, codeword);
            step_finish(&step);
        }
    }
}

bool estimate_noise(const mimodet_scheme* scheme, const sample* y, const sample* h,
                    const int32_t* sent, size_t count, noise_model* model, double* covariance)
{
    blind_state state = {.scheme = scheme,
                         .y = y,
                         .h = h,
                         .count = count,
                         .n_tx = mimodet_scheme_n_tx(scheme),
                         .n_rx = mimodet_scheme_n_rx(scheme),
                         .slots = mimodet_scheme_slots(scheme),
                         .symbols = mimodet_scheme_symbols_per_codeword(scheme),
                         .entries = sent ? 1 : LIST,
                         .noise = allocate(sizeof(correlated_noise)),
                         .random = random_seeded(0, 0)};
    mimodet_options options = MIMODET_OPTIONS_INIT;
    options.algorithm = "kbest";
    state.detector = mimodet_detector_create(scheme, &options);
    state.room = allocate(NOISE_ROOM(state.n_tx, state.n_rx) * sizeof(double complex));
    state.sent = allocate(count * state.slots * state.n_tx * sizeof(sample));
    state.residuals = allocate(state.entries * sample_count(&state) * sizeof(sample));
    state.labels = allocate(LIST * count * state.symbols * sizeof(int32_t));
    const bool ready = state.detector && state.noise && state.room && state.sent &&
                       state.residuals && state.labels;
    *model = (noise_model){.n_tx = state.n_tx, .n_rx = state.n_rx};
    if (ready) {
        fit(&state, sent, model);
        memcpy(covariance, state.noise->covariance,
               sizeof(double complex) * state.n_rx * state.n_rx);
    }
    volk_free(state.noise);
    mimodet_detector_destroy(state.detector);
    volk_free(state.room);
    volk_free(state.sent);
    volk_free(state.residuals);
    volk_free(state.labels);
    return ready;
}
