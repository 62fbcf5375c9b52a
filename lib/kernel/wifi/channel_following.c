/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The tracker wants all paths at about one delay. So each stream's cyclic shift is moved from
 * the channel into what was sent: h x = (h turn) (x conj(turn)). */
#include "wifi/channel_following.h"

#include "common/arithmetic.h"
#include "wifi/sequences.h"
#include <math.h>
#include <string.h>

typedef struct {
    channel_tracker* tracker;
    demapper* state;
    mimodet_detector* detector;
    const int32_t* decoded;
    int values;                                     /* of one period's channel */
    sample turns[WIFI_CARRIERS * WIFI_MAX_STREAMS]; /* (carriers, n_tx) */
    ofdm_channel unshifted;
} follower;

static void start(follower* own)
{
    const data_symbols* symbols = own->state->symbols;
    const ofdm_numerology* ofdm = &symbols->ofdm;
    own->unshifted = *symbols->channel;
    for (int index = 0; index < ofdm->carriers; index++)
        for (int tx = 0; tx < ofdm->n_tx; tx++) {
            const sample turn = own->turns[index * ofdm->n_tx + tx] =
                phasor(2 * M_PI * (symbols->delay - cyclic_shift(tx)) *
                       (ofdm_carrier(ofdm, index) + ofdm->carriers / 2.0) / WIFI_FFT);
            for (int rx = 0; rx < ofdm->n_rx; rx++)
                own->unshifted.h[(index * ofdm->n_rx + rx) * ofdm->n_tx + tx] *= turn;
        }
    start_tracking(own->tracker, ofdm, &symbols->pilots, &own->unshifted);
    if (!symbols->has_moved)
        expect_still_channel(own->tracker);
}

static void write_prediction(const follower* own, sample* h)
{
    const ofdm_numerology* ofdm = &own->state->symbols->ofdm;
    const int paths = ofdm->n_rx * ofdm->n_tx;
    for (int data = 0; data < ofdm->carriers - WIFI_PILOTS; data++) {
        const int index = own->state->indices[data];
        for (int path = 0; path < paths; path++)
            *h++ = tracked_channel(own->tracker)[index * paths + path] *
                   conjf(own->turns[index * ofdm->n_tx + path % ofdm->n_tx]);
    }
}

/* `x` is that symbol's slot of the period's first codeword. */
static void learn_from_symbol(const follower* own, int symbol, const sample* x)
{
    const data_symbols* symbols = own->state->symbols;
    const ofdm_numerology* ofdm = &symbols->ofdm;
    sample factors[WIFI_CARRIERS];
    sample y[OFDM_MAX_ANTENNAS][WIFI_CARRIERS];
    sample sent[WIFI_CARRIERS * WIFI_MAX_STREAMS] = {0};
    tracker_corrections(symbols->tracker, symbol, factors);
    for (int data = 0; data < ofdm->carriers - WIFI_PILOTS; data++)
        memcpy(sent + own->state->indices[data] * ofdm->n_tx,
               x + data * wifi_slots(symbols->mode) * ofdm->n_tx, ofdm->n_tx * sizeof *x);
    write_pilot_carriers(&symbols->pilots, ofdm->n_tx, symbol, sent);
    for (int i = 0; i < ofdm->carriers * ofdm->n_tx; i++)
        sent[i] *= conjf(own->turns[i]);
    for (int rx = 0; rx < ofdm->n_rx; rx++)
        for (int index = 0; index < ofdm->carriers; index++)
            y[rx][index] =
                symbols->grid[rx * WIFI_GRID_STRIDE + symbol * ofdm->carriers + index] *
                factors[index];
    /* A moving channel also turns, which the tracker must see. */
    const sample phase = symbols->has_moved ? 1 : own->state->phases[symbol];
    follow_channel(own->tracker, y[0], WIFI_CARRIERS, phase, sent);
}

/* The decoder's, and the detector's where that has none. */
static void choose_labels(const follower* own, const codeword_grid* grid, int period,
                          int32_t* labels)
{
    const int count = grid->carriers * mimodet_scheme_symbols_per_codeword(grid->scheme);
    const int32_t* decoded = own->decoded ? own->decoded + period * count : NULL;
    bool has_all = decoded;
    for (int i = 0; has_all && i < count; i++)
        has_all = decoded[i] >= 0;
    mimodet_output output = MIMODET_OUTPUT_INIT;
    output.labels = labels;
    if (!has_all)
        detect_codewords(grid, own->detector, NULL, &output);
    for (int i = 0; decoded && i < count; i++)
        labels[i] = decoded[i] < 0 ? labels[i] : decoded[i];
}

/* Writes the codewords that a period is taken for. Their common phase is far better
 * than that of four pilots, so it also corrects each symbol's. */
static void decide_period(const follower* own, int period, sample* codewords)
{
    demapper* state = own->state;
    const int slots = wifi_slots(state->mode);
    const codeword_grid grid = gather_symbols(state, period * slots, slots);
    const int n_tx = grid.ofdm->n_tx;
    int32_t labels[WIFI_DATA_CARRIERS * WIFI_MAX_STREAMS] = {0};
    if (!period)
        apply_noise_model(&grid, own->detector);
    choose_labels(own, &grid, period, labels);
    mimodet_encode(state->scheme, labels, grid.carriers, MIMODET_FLOAT, codewords);
    for (int slot = 0; slot < slots; slot++) {
        double complex sum = 1e-100;
        const sample* h = grid.h;
        for (int data = 0; data < grid.carriers; data++)
            for (int rx = 0; rx < grid.ofdm->n_rx; rx++) {
                sample expected = 0;
                for (int tx = 0; tx < n_tx; tx++)
                    expected += *h++ * codewords[(data * slots + slot) * n_tx + tx];
                sum += expected * conj(grid.y[rx][slot * grid.carriers + data]) /
                       grid.noise->noise[rx];
            }
        state->phases[period * slots + slot] *= phasor(carg(sum));
    }
}

/* The tracker's prediction for the period stays in the demapper. */
static void follow_period(const follower* own, int period)
{
    const int slots = wifi_slots(own->state->mode);
    sample codewords[WIFI_DATA_CARRIERS * WIFI_MAX_STREAMS];
    write_prediction(own, own->state->h + period * own->values);
    decide_period(own, period, codewords);
    for (int slot = 0; slot < slots; slot++)
        learn_from_symbol(own, period * slots + slot,
                          codewords + slot * own->state->symbols->ofdm.n_tx);
}

/* Wrong decisions hold the tracker back, so it goes round a short frame until it has settled.
 */
static void hold_the_mean(const follower* own, int periods)
{
    enum { SETTLING = 28, AVERAGED = 14 };
    sample mean[WIFI_CHANNEL_VALUES] = {0};
    for (int step = 0; step < SETTLING + AVERAGED; step++) {
        follow_period(own, step % periods);
        if (step >= SETTLING)
            add_multiple(1.0F / AVERAGED, own->state->h + step % periods * own->values,
                         own->values, mean);
    }
    memcpy(own->state->h, mean, own->values * sizeof *mean);
    own->state->moves = false;
}

void follow_frame(channel_tracker* tracker, demapper* state, mimodet_detector* detector,
                  const int32_t* decoded)
{
    const ofdm_numerology* ofdm = &state->symbols->ofdm;
    const int periods = state->mode->symbols / wifi_slots(state->mode);
    follower own = {.tracker = tracker,
                    .state = state,
                    .detector = detector,
                    .decoded = decoded,
                    .values = (ofdm->carriers - WIFI_PILOTS) * ofdm->n_rx * ofdm->n_tx};
    start(&own);
    state->moves = true;
    if (!state->symbols->has_moved)
        hold_the_mean(&own, periods);
    for (int period = 0; period < periods; period++) {
        sample codewords[WIFI_DATA_CARRIERS * WIFI_MAX_STREAMS];
        if (state->moves)
            follow_period(&own, period);
        else
            decide_period(&own, period, codewords);
    }
}
