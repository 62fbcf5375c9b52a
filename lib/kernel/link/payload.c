/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/payload.h"

#include "common/arithmetic.h"
#include "common/memory.h"
#include "ofdm/channel_display.h"
#include "ofdm/channel_tracker.h"
#include "ofdm/frame_noise.h"
#include "streams/bits.h"
#include <volk/volk.h>

/* For an algorithm with no soft output: the LLR of a 2% error rate. */
static const float hard_llr = 4;
enum { MISFIT_SYMBOLS = 8, QPSK = 1 };

struct payload_detector {
    const frame_format* format;
    channel_tracker* tracker;
    mimodet_detector* equaliser;

    /* From here on, all is written before it is read. */
    sample data_channel[DATA_CARRIERS * MAX_LINK_ANTENNAS * MAX_LINK_ANTENNAS];
    float interleaved_llrs[MAX_POSITIONS];
    int32_t labels[MAX_POSITIONS];
    uint8_t hard_bits[MAX_POSITIONS];
    sample data[MAX_LINK_ANTENNAS][MAX_PAYLOAD_SYMBOLS * DATA_CARRIERS];
};

payload_detector* payload_detector_create(const frame_format* format,
                                          const ofdm_estimator* estimator)
{
    payload_detector* state = allocate(sizeof *state);
    if (!state)
        return NULL;
    mimodet_options options = MIMODET_OPTIONS_INIT;
    options.algorithm = "mmse";
    options.subcarriers = DATA_CARRIERS;
    state->format = format;
    state->tracker = channel_tracker_create(&format->ofdm, &format->pilots, estimator);
    /* All constellations have unit energy, so one equaliser serves them. */
    state->equaliser = mimodet_detector_create(format->schemes[QPSK], &options);
    if (state->tracker && state->equaliser)
        return state;
    payload_detector_destroy(state);
    return NULL;
}

void payload_detector_destroy(payload_detector* state)
{
    if (!state)
        return;
    volk_free(state->tracker);
    mimodet_detector_destroy(state->equaliser);
    volk_free(state);
}

static const sample* payload_symbol(const demodulated_frame* frame, int symbol)
{
    return frame->symbols + (HEADER_SYMBOLS + symbol) * USED_CARRIERS;
}

/* `factors` correct each carrier. Both take the spurs' weights in. */
static void gather_data(payload_detector* state, const demodulated_frame* frame, int symbol,
                        const sample* factors)
{
    const frame_format* format = state->format;
    for (int data = 0; data < DATA_CARRIERS; data++) {
        const int index = format->data_indices[data];
        const sample factor = factors[index] * frame->channel->weights[index];
        for (int rx = 0; rx < format->ofdm.n_rx; rx++)
            state->data[rx][symbol * DATA_CARRIERS + data] =
                payload_symbol(frame, symbol)[rx * GRID_STRIDE + index] * factor;
    }
}

static void gather_channel(payload_detector* state, const demodulated_frame* frame,
                           const sample* h)
{
    const int matrix = state->format->ofdm.n_rx * state->format->ofdm.n_tx;
    for (int data = 0; data < DATA_CARRIERS; data++) {
        const int index = state->format->data_indices[data];
        for (int i = 0; i < matrix; i++)
            state->data_channel[data * matrix + i] =
                h[index * matrix + i] * frame->channel->weights[index];
    }
}

/* One symbol's share of the misfit of `symbols` in all. */
static double misfit_of(const frame_format* format, const demodulated_frame* frame, int symbol,
                        int symbols, const sample* h, const sample* factors)
{
    const ofdm_numerology* ofdm = &format->ofdm;
    const int counted = (int)min_size(symbols, MISFIT_SYMBOLS);
    double sum = 0;
    for (int pilot = 0; symbol >= symbols - counted && pilot < PILOT_CARRIERS; pilot++) {
        const int index = format->pilots.indices[pilot];
        const sample* sent = format->pilot_values +
                             ((HEADER_SYMBOLS + symbol) * PILOT_CARRIERS + pilot) * ofdm->n_tx;
        for (int rx = 0; rx < ofdm->n_rx; rx++) {
            sample rest =
                payload_symbol(frame, symbol)[rx * GRID_STRIDE + index] * factors[index];
            for (int tx = 0; tx < ofdm->n_tx; tx++)
                rest -= h[(index * ofdm->n_rx + rx) * ofdm->n_tx + tx] * sent[tx];
            sum += power(rest * frame->channel->weights[index]) / frame->channel->residuals[rx];
        }
    }
    return sum / (counted * PILOT_CARRIERS * ofdm->n_rx * frame->channel->inflation);
}

static int detect_from(payload_detector* state, mimodet_detector* detector, int first_symbol,
                       int periods, const mimodet_output* output)
{
    const void* antennas[MAX_LINK_ANTENNAS];
    for (int rx = 0; rx < MAX_LINK_ANTENNAS; rx++)
        antennas[rx] = state->data[rx] + first_symbol * DATA_CARRIERS;
    mimodet_input input = MIMODET_INPUT_INIT;
    input.count = (size_t)periods * DATA_CARRIERS;
    input.antennas = antennas;
    input.h = state->data_channel;
    input.hold = 0;
    return mimodet_detect(detector, &input, output);
}

static label_format bits_format(const mimodet_scheme* scheme)
{
    return (label_format){LABELS_AS_BITS, 1, {mimodet_scheme_bits_per_symbol(scheme)}};
}

static void detect_periods(payload_detector* state, const frame_header* header,
                           mimodet_detector* detector, int first, int periods)
{
    const mimodet_scheme* scheme = state->format->schemes[header->modulation];
    const int first_symbol = first * mimodet_scheme_slots(scheme);
    const size_t positions = periods * frame_period_bits(state->format, header);
    float* llrs = state->interleaved_llrs + first * frame_period_bits(state->format, header);
    mimodet_output output = MIMODET_OUTPUT_INIT;
    output.llrs = llrs;
    if (detect_from(state, detector, first_symbol, periods, &output) == 0)
        return;
    output.llrs = NULL;
    output.labels = state->labels;
    if (detect_from(state, detector, first_symbol, periods, &output) != 0) {
        /* Erasures, so that the frame fails its CRC and does not repeat the last one. */
        memset(llrs, 0, positions * sizeof *llrs);
        return;
    }
    const label_format format = bits_format(scheme);
    write_labels(&format, state->labels, positions / format.bits[0], state->hard_bits);
    for (size_t i = 0; i < positions; i++)
        llrs[i] = state->hard_bits[i] ? hard_llr : -hard_llr;
}

static void give_llrs(const payload_detector* state, const frame_header* header, float* llrs)
{
    const interleaving plan = payload_interleaving(state->format, header);
    deinterleave(&plan, state->interleaved_llrs, llrs);
}

double detect_held_payload(payload_detector* state, const demodulated_frame* frame,
                           const pilot_tracker* pilots, mimodet_detector* detector, float* llrs)
{
    const frame_format* format = state->format;
    const int symbols = frame_payload_symbols(format, &frame->header);
    double misfit = 0;
    for (int symbol = 0; symbol < symbols; symbol++) {
        sample factors[USED_CARRIERS];
        tracker_corrections(pilots, HEADER_SYMBOLS + symbol, factors);
        gather_data(state, frame, symbol, factors);
        misfit += misfit_of(format, frame, symbol, symbols, frame->channel->h, factors);
    }
    gather_channel(state, frame, frame->channel->h);
    apply_noise_model(detector, &frame->channel->noise, frame->channel->inflation);
    detect_periods(state, &frame->header, detector, 0, frame_periods(format, &frame->header));
    give_llrs(state, &frame->header, llrs);
    return misfit;
}

/* Encodes the signs of a period's LLRs again, and lets the tracker learn from each of its
 * symbols. */
static void learn_from_period(payload_detector* state, const demodulated_frame* frame,
                              int period, const sample* factors)
{
    const frame_format* format = state->format;
    const mimodet_scheme* scheme = format->schemes[frame->header.modulation];
    const label_format labels = bits_format(scheme);
    const size_t bits = frame_period_bits(format, &frame->header);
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
        for (int pilot = 0; pilot < PILOT_CARRIERS; pilot++)
            memcpy(sent + format->pilots.indices[pilot] * n_tx,
                   format->pilot_values +
                       ((HEADER_SYMBOLS + symbol) * PILOT_CARRIERS + pilot) * n_tx,
                   n_tx * sizeof *sent);
        follow_channel(state->tracker, payload_symbol(frame, symbol), GRID_STRIDE,
                       factors[slot], sent);
    }
}

double detect_moving_payload(payload_detector* state, const demodulated_frame* frame,
                             mimodet_detector* detector, float* llrs)
{
    const frame_format* format = state->format;
    const int periods = frame_periods(format, &frame->header);
    const int slots = mimodet_scheme_slots(format->schemes[QPSK]);
    double misfit = 0;
    start_tracking(state->tracker, frame->channel);
    apply_noise_model(detector, &frame->channel->noise, frame->channel->inflation);
    for (int symbol = 0; symbol < HEADER_SYMBOLS; symbol++)
        follow_phase(state->tracker, symbol, frame->symbols + symbol * USED_CARRIERS,
                     GRID_STRIDE);
    for (int period = 0; period < periods; period++) {
        const sample* h = tracked_channel(state->tracker);
        sample phases[2];
        for (int slot = 0, symbol = period * slots; slot < slots; slot++, symbol++) {
            sample factors[USED_CARRIERS];
            phases[slot] = follow_phase(state->tracker, HEADER_SYMBOLS + symbol,
                                        payload_symbol(frame, symbol), GRID_STRIDE);
            for (int index = 0; index < USED_CARRIERS; index++)
                factors[index] = phases[slot];
            gather_data(state, frame, symbol, factors);
            misfit += misfit_of(format, frame, symbol, periods * slots, h, factors);
        }
        gather_channel(state, frame, h);
        detect_periods(state, &frame->header, detector, period, 1);
        learn_from_period(state, frame, period, phases);
    }
    give_llrs(state, &frame->header, llrs);
    return misfit;
}

size_t display_payload(payload_detector* state, const demodulated_frame* frame, int max_periods,
                       sample* points, float* channel_db)
{
    const int periods =
        (int)min_size(frame_periods(state->format, &frame->header), max_periods);
    mimodet_output output = MIMODET_OUTPUT_INIT;
    output.equalised = (float*)points;
    gather_channel(state, frame, frame->channel->h);
    channel_in_db(state->data_channel, DATA_CARRIERS,
                  state->format->ofdm.n_rx * state->format->ofdm.n_tx, channel_db);
    apply_noise_model(state->equaliser, &frame->channel->noise, frame->channel->inflation);
    if (detect_from(state, state->equaliser, 0, periods, &output) != 0)
        return 0;
    return (size_t)periods * DATA_CARRIERS *
           mimodet_scheme_symbols_per_codeword(state->format->schemes[QPSK]);
}
