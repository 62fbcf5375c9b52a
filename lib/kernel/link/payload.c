/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/payload.h"

#include "common/arithmetic.h"
#include "common/memory.h"
#include "link/channel_refit.h"
#include "ofdm/carriers.h"
#include "ofdm/channel_tracker.h"
#include "streams/bits.h"
#include <volk/volk.h>

/* For an algorithm with no soft output: the LLR of a 2% error rate. */
static const float hard_llr = 4;
enum {
    MISFIT_SYMBOLS = 8,
    GRID_STRIDE = MAX_FRAME_SYMBOLS * USED_CARRIERS,   /* between the antennas */
    DATA_STRIDE = MAX_PAYLOAD_SYMBOLS * DATA_CARRIERS, /* likewise */
    MAX_PATHS = MAX_LINK_ANTENNAS * MAX_LINK_ANTENNAS
};

/* Where the channel is from. The tracker has detected the frame too. */
typedef enum { HELD, TRACKED, REFITTED } channel_source;

struct payload_reader {
    const frame_format* format;
    fft_plan fft;
    pilot_tracker* pilots;
    channel_tracker* tracker;
    channel_refit refit;
    lent_detector lent;

    /* From here on, all is written before it is read. */
    const acquired_frame* frame;
    const sample_window* samples;
    channel_source source;
    bool is_hard;
    float interleaved_llrs[MAX_POSITIONS], llrs[MAX_CODED_BITS];
    float priors[MAX_POSITIONS], later_llrs[MAX_CODED_BITS];
    int32_t labels[MAX_POSITIONS];
    uint8_t hard_bits[MAX_POSITIONS];
    sample grid[MAX_LINK_ANTENNAS * GRID_STRIDE];
    sample y[MAX_LINK_ANTENNAS * DATA_STRIDE];
    sample h[MAX_PAYLOAD_SYMBOLS * DATA_CARRIERS * MAX_PATHS];
};

payload_reader* payload_reader_create(const frame_format* format, const fft_plan* fft)
{
    payload_reader* state = allocate(sizeof *state);
    if (!state)
        return NULL;
    state->format = format;
    state->fft = *fft;
    state->refit = (channel_refit){0};
    state->lent = (lent_detector){0};
    state->pilots = tracker_create(&format->ofdm, &format->pilots, format->known->slots);
    state->tracker = channel_tracker_create(&format->ofdm);
    if (state->pilots && state->tracker)
        return state;
    payload_reader_destroy(state);
    return NULL;
}

void payload_reader_destroy(payload_reader* state)
{
    volk_free(state->pilots);
    volk_free(state->tracker);
    mimodet_receiver_destroy(state->refit.receiver);
    volk_free(state);
}

void lend_detector(payload_reader* state, lent_detector detector)
{
    state->lent = detector;
}

/* The header's symbols come before symbol 0. */
static const sample* payload_symbol(const payload_reader* state, int symbol)
{
    return state->grid +
           (state->format->known->slots + HEADER_SYMBOLS + symbol) * USED_CARRIERS;
}

frame_measures demodulate_payload(payload_reader* state, const acquired_frame* frame,
                                  const sample_window* samples)
{
    const frame_format* format = state->format;
    const int first = format->known->slots;
    const int count = HEADER_SYMBOLS + frame_payload_symbols(format, &frame->header);
    state->frame = frame;
    state->samples = samples;
    demodulate(&format->ofdm, &state->fft, samples, &frame->offsets, first, first + count,
               state->grid, GRID_STRIDE);
    track_pilots(state->pilots, &frame->channel, payload_symbol(state, -HEADER_SYMBOLS),
                 GRID_STRIDE, count);
    return (frame_measures){.snr_db = ofdm_snr_db(&frame->channel, frame->silence),
                            .tx_evm = noise_model_evm(&frame->channel.noise, 1),
                            .clock_ppm = tracker_clock_ppm(state->pilots),
                            .frequency_offset =
                                frame->offsets.frequency * FFT_SIZE / (2 * M_PI)};
}

payload_changes measure_changes(const payload_reader* state)
{
    return changes_of_pilots(state->format, state->frame, state->pilots,
                             payload_symbol(state, -HEADER_SYMBOLS), GRID_STRIDE);
}

static const mimodet_scheme* scheme_of(const payload_reader* state)
{
    return state->format->schemes[state->frame->header.modulation];
}

static int paths_of(const payload_reader* state)
{
    return state->format->ofdm.n_rx * state->format->ofdm.n_tx;
}

codeword_grid payload_codewords(const payload_reader* state, int first, int periods)
{
    const ofdm_channel* channel = &state->frame->channel;
    const bool moves = state->source != HELD, is_refitted = state->source == REFITTED;
    codeword_grid grid = {.scheme = scheme_of(state),
                          .periods = periods,
                          .carriers = DATA_CARRIERS,
                          .indices = state->format->data_indices,
                          .ofdm = &state->format->ofdm,
                          .trained = channel,
                          .h = state->h + moves * first * DATA_CARRIERS * paths_of(state),
                          .moves = moves,
                          .noise = is_refitted ? &state->refit.noise : &channel->noise,
                          .inflation = is_refitted ? 1 : channel->inflation};
    for (int rx = 0; rx < MAX_LINK_ANTENNAS; rx++)
        grid.y[rx] = state->y + rx * DATA_STRIDE +
                     first * mimodet_scheme_slots(grid.scheme) * DATA_CARRIERS;
    return grid;
}

/* Lays out one symbol of `symbols` in all for the detector. The last few add to `fit`, if
 * given. */
static void gather_symbol(payload_reader* state, int symbol, int symbols, const sample* h,
                          const sample* factors, pilot_fit* fit)
{
    const frame_format* format = state->format;
    const ofdm_channel* channel = &state->frame->channel;
    const received_symbol received = {&format->ofdm, payload_symbol(state, symbol), GRID_STRIDE,
                                      factors, channel->weights};
    gather_carriers(&received, format->data_indices, DATA_CARRIERS,
                    state->y + symbol * DATA_CARRIERS, DATA_STRIDE);
    if (fit && symbol >= symbols - MISFIT_SYMBOLS)
        add_pilot_fit(&received, &format->pilots, HEADER_SYMBOLS + symbol, h,
                      channel->residuals, fit);
}

static void set_period_channel(payload_reader* state, int period, const sample* h)
{
    gather_channel(&state->format->ofdm, h, state->frame->channel.weights,
                   state->format->data_indices, DATA_CARRIERS,
                   state->h + period * DATA_CARRIERS * paths_of(state));
}

static label_format bits_format(const mimodet_scheme* scheme)
{
    return (label_format){LABELS_AS_BITS, 1, {mimodet_scheme_bits_per_symbol(scheme)}};
}

static void detect_periods(payload_reader* state, mimodet_detector* detector, int first,
                           int periods)
{
    const codeword_grid grid = payload_codewords(state, first, periods);
    const size_t period_bits = frame_period_bits(state->format, &state->frame->header);
    const size_t positions = periods * period_bits;
    float* llrs = state->interleaved_llrs + first * period_bits;
    mimodet_output output = MIMODET_OUTPUT_INIT;
    output.llrs = llrs;
    if (state->lent.detect) {
        state->is_hard = false;
        state->lent.detect(state->lent.context, &grid, NULL, llrs);
        return;
    }
    if (!first)
        apply_noise_model(&grid, detector);
    state->is_hard = detect_codewords(&grid, detector, NULL, &output) != 0;
    if (!state->is_hard)
        return;
    output.llrs = NULL;
    output.labels = state->labels;
    if (detect_codewords(&grid, detector, NULL, &output) != 0) {
        /* Erasures, so that the frame fails its CRC and does not repeat the last one. */
        memset(llrs, 0, positions * sizeof *llrs);
        return;
    }
    const label_format format = bits_format(grid.scheme);
    write_labels(&format, state->labels, positions / format.bits[0], state->hard_bits);
    for (size_t i = 0; i < positions; i++)
        llrs[i] = state->hard_bits[i] ? hard_llr : -hard_llr;
}

const float* payload_llrs(payload_reader* state, mimodet_detector* detector)
{
    const frame_header* header = &state->frame->header;
    const interleaving plan = payload_interleaving(state->format, header);
    if (state->source != TRACKED)
        detect_periods(state, detector, 0, frame_periods(state->format, header));
    deinterleave(&plan, state->interleaved_llrs, state->llrs);
    return state->llrs;
}

const float* payload_llrs_again(payload_reader* state, mimodet_detector* detector,
                                const float* priors)
{
    const frame_header* header = &state->frame->header;
    const interleaving plan = payload_interleaving(state->format, header);
    const codeword_grid grid =
        payload_codewords(state, 0, frame_periods(state->format, header));
    mimodet_output output = MIMODET_OUTPUT_INIT;
    output.llrs = state->interleaved_llrs;
    interleave_priors(&plan, priors, state->priors);
    if (state->lent.detect)
        state->lent.detect(state->lent.context, &grid, state->priors, output.llrs);
    else if (detect_codewords(&grid, detector, state->priors, &output) != 0)
        return NULL;
    deinterleave(&plan, state->interleaved_llrs, state->later_llrs);
    return state->later_llrs;
}

bool payload_is_hard(const payload_reader* state)
{
    return state->is_hard;
}

double hold_channel(payload_reader* state)
{
    const sample* h = state->frame->channel.h;
    const int symbols = frame_payload_symbols(state->format, &state->frame->header);
    pilot_fit fit = {0};
    state->source = HELD;
    for (int symbol = 0; symbol < symbols; symbol++) {
        sample factors[USED_CARRIERS];
        tracker_corrections(state->pilots, HEADER_SYMBOLS + symbol, factors);
        gather_symbol(state, symbol, symbols, h, factors, &fit);
    }
    set_period_channel(state, 0, h);
    return misfit_of(&fit) / state->frame->channel.inflation;
}

/* Encodes the signs of a period's LLRs again, and lets the tracker learn from each of its
 * symbols. */
static void learn_from_period(payload_reader* state, int period, const sample* factors)
{
    const frame_format* format = state->format;
    const mimodet_scheme* scheme = scheme_of(state);
    const label_format labels = bits_format(scheme);
    const size_t bits = frame_period_bits(format, &state->frame->header);
    const int slots = mimodet_scheme_slots(scheme);
    const int n_tx = format->ofdm.n_tx;
    sample codewords[DATA_CARRIERS * MAX_LINK_ANTENNAS];
    volk_32f_binary_slicer_8i((int8_t*)state->hard_bits,
                              state->interleaved_llrs + period * bits, bits);
    read_labels(&labels, state->hard_bits, bits / labels.bits[0], state->labels);
    mimodet_encode(scheme, state->labels, DATA_CARRIERS, MIMODET_FLOAT, codewords);
    for (int slot = 0, symbol = period * slots; slot < slots; slot++, symbol++) {
        sample sent[USED_CARRIERS * MAX_LINK_ANTENNAS];
        for (int data = 0; data < DATA_CARRIERS; data++)
            memcpy(sent + format->data_indices[data] * n_tx,
                   codewords + (data * slots + slot) * n_tx, n_tx * sizeof *sent);
        write_pilot_carriers(&format->pilots, n_tx, HEADER_SYMBOLS + symbol, sent);
        follow_channel(state->tracker, payload_symbol(state, symbol), GRID_STRIDE,
                       factors[slot], sent);
    }
}

double track_channel(payload_reader* state, mimodet_detector* detector)
{
    const frame_format* format = state->format;
    const int periods = frame_periods(format, &state->frame->header);
    const int slots = mimodet_scheme_slots(scheme_of(state));
    pilot_fit fit = {0};
    state->source = TRACKED;
    start_tracking(state->tracker, &format->ofdm, &format->pilots, &state->frame->channel);
    for (int symbol = 0; symbol < HEADER_SYMBOLS; symbol++)
        follow_phase(state->tracker, symbol, payload_symbol(state, symbol - HEADER_SYMBOLS),
                     GRID_STRIDE);
    for (int period = 0; period < periods; period++) {
        const sample* h = tracked_channel(state->tracker);
        sample phases[2];
        for (int slot = 0, symbol = period * slots; slot < slots; slot++, symbol++) {
            sample factors[USED_CARRIERS];
            phases[slot] = follow_phase(state->tracker, HEADER_SYMBOLS + symbol,
                                        payload_symbol(state, symbol), GRID_STRIDE);
            for (int index = 0; index < USED_CARRIERS; index++)
                factors[index] = phases[slot];
            gather_symbol(state, symbol, periods * slots, h, factors, &fit);
        }
        set_period_channel(state, period, h);
        detect_periods(state, detector, period, 1);
        learn_from_period(state, period, phases);
    }
    return misfit_of(&fit) / state->frame->channel.inflation;
}

bool refit_payload_channel(payload_reader* state)
{
    const frame_format* format = state->format;
    const frame_header* header = &state->frame->header;
    demodulate(&format->ofdm, &state->fft, state->samples, &state->frame->offsets, 0,
               format->known->slots, state->grid, GRID_STRIDE);
    const sample* h = refit_channel(&state->refit, format, header, state->grid, GRID_STRIDE);
    if (!h)
        return false;
    sample ones[USED_CARRIERS];
    for (int index = 0; index < USED_CARRIERS; index++)
        ones[index] = 1;
    const int periods = frame_periods(format, header), paths = paths_of(state);
    for (int symbol = 0; symbol < periods; symbol++)
        gather_symbol(state, symbol, periods, NULL, ones, NULL);
    for (int i = 0; i < periods * DATA_CARRIERS * paths; i++)
        state->h[i] =
            h[i] *
            state->frame->channel.weights[format->data_indices[i / paths % DATA_CARRIERS]];
    state->source = REFITTED;
    return true;
}
