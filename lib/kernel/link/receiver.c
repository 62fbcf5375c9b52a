/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/receiver.h"

#include "common/arithmetic.h"
#include "common/denormals.h"
#include "common/memory.h"
#include "link/display.h"
#include "ofdm/burst_detector.h"
#include "ofdm/combining.h"
#include "ofdm/demodulator.h"
#include "ofdm/synchroniser.h"
#include "streams/bits.h"
#include <math.h>

enum {
    ANTENNA_STRIDE = MAX_FRAME_SYMBOLS * USED_CARRIERS,
    HISTORY = 512 /* samples that the synchroniser may need from before the burst detector */
};
/* For an algorithm with no soft output: the LLR of a 2% error rate. */
static const float hard_llr = 4;

typedef struct {
    ofdm_offsets offsets;
    ofdm_channel channel;
    frame_header header;
} acquired_frame;

typedef enum { SEARCHING, AWAITING_TRAINING, AWAITING_HEADER } acquisition_stage;

struct link_receiver {
    const frame_format* format;
    lent_fft fft;
    sample_window* window;
    burst_detector* bursts;
    synchroniser* sync;
    ofdm_estimator* estimator;
    pilot_tracker* tracker;

    acquisition_stage stage;
    int64_t preamble_end, last_header_end;
    bool awaits_payload;
    acquired_frame *candidate, *pending;

    /* From here on, all is written before it is read. */
    acquired_frame frames[2];
    received_frame result;
    float header_llrs[HEADER_CODED_BITS];
    sample data_channel[DATA_CARRIERS * MAX_LINK_ANTENNAS * MAX_LINK_ANTENNAS];
    float interleaved_llrs[MAX_POSITIONS], coded_llrs[MAX_CODED_BITS];
    int32_t labels[MAX_POSITIONS];
    uint8_t hard_bits[MAX_POSITIONS];
    sample grid[MAX_LINK_ANTENNAS * ANTENNA_STRIDE];
    sample data[MAX_LINK_ANTENNAS][MAX_PAYLOAD_SYMBOLS * DATA_CARRIERS];
};

link_receiver* receiver_create(const frame_format* format, const lent_fft* fft)
{
    link_receiver* receiver = allocate(sizeof *receiver);
    if (!receiver)
        return NULL;
    memset(receiver, 0, offsetof(link_receiver, frames));
    receiver->format = format;
    receiver->fft = *fft;
    receiver->candidate = &receiver->frames[0];
    receiver->pending = &receiver->frames[1];
    receiver->window =
        window_create(format->ofdm.n_rx, HISTORY, MAX_FRAME_SYMBOLS * SYMBOL_SAMPLES);
    receiver->bursts = burst_detector_create(&format->preamble);
    receiver->sync = synchroniser_create(&format->ofdm, &format->preamble, format->known, fft);
    receiver->estimator = ofdm_estimator_create(&format->ofdm, format->known);
    receiver->tracker = tracker_create(&format->ofdm, &format->pilots, format->known->slots);
    if (receiver->window && receiver->bursts && receiver->sync && receiver->estimator &&
        receiver->tracker)
        return receiver;
    receiver_destroy(receiver);
    return NULL;
}

void receiver_destroy(link_receiver* receiver)
{
    volk_free(receiver->window);
    volk_free(receiver->bursts);
    volk_free(receiver->sync);
    volk_free(receiver->estimator);
    volk_free(receiver->tracker);
    volk_free(receiver);
}

size_t receiver_push(link_receiver* receiver, const sample* const* in, size_t count)
{
    int64_t keep_from = burst_detector_position(receiver->bursts) - HISTORY;
    if (receiver->awaits_payload && receiver->pending->offsets.start < keep_from)
        keep_from = receiver->pending->offsets.start;
    return window_append(receiver->window, keep_from, in, count);
}

static int64_t end_after_header(const link_receiver* receiver, const acquired_frame* frame,
                                int payload_symbols)
{
    return end_of_symbols(&receiver->format->ofdm, &frame->offsets,
                          receiver->format->known->slots + HEADER_SYMBOLS + payload_symbols);
}

/* BPSK on one spread stream, so its LLR is 4 Re of the MRC output. */
static void demap_header(link_receiver* receiver)
{
    const frame_format* format = receiver->format;
    acquired_frame* frame = receiver->candidate;
    const sample* header = receiver->grid + format->known->slots * USED_CARRIERS;
    demodulate(&format->ofdm, &receiver->fft, receiver->window, &frame->offsets, 0,
               format->known->slots + HEADER_SYMBOLS, receiver->grid, ANTENNA_STRIDE);
    ofdm_estimate(receiver->estimator, receiver->grid, ANTENNA_STRIDE, &frame->channel);
    track_pilots(receiver->tracker, &frame->channel, header, ANTENNA_STRIDE, HEADER_SYMBOLS);
    float interleaved[HEADER_SYMBOLS * DATA_CARRIERS];
    for (int i = 0; i < HEADER_SYMBOLS * DATA_CARRIERS; i++) {
        const int symbol = i / DATA_CARRIERS;
        const int data = i % DATA_CARRIERS;
        double snr = 0;
        const double complex value = combine_mrc(
            &frame->channel, format->data_indices[data], spreading_at(format, symbol, data),
            header + symbol * USED_CARRIERS, ANTENNA_STRIDE, &snr);
        interleaved[i] = (float)clamp(
            4 * creal(value * conj(tracker_phase(receiver->tracker, symbol))), -1e6, 1e6);
    }
    const interleaving plan = header_interleaving();
    deinterleave(&plan, interleaved, receiver->header_llrs);
}

static bool payload_has_arrived(const link_receiver* receiver)
{
    const acquired_frame* frame = receiver->pending;
    return receiver->awaits_payload &&
           receiver->window->end >=
               end_after_header(receiver, frame,
                                frame_payload_symbols(receiver->format, &frame->header));
}

static receiver_event acquire(link_receiver* receiver)
{
    const sample_window* window = receiver->window;
    while (receiver->stage != AWAITING_HEADER) {
        if (receiver->stage == SEARCHING) {
            if (!detect_burst(receiver->bursts, window, &receiver->preamble_end))
                return RECEIVER_NEEDS_SAMPLES;
            /* The burst detector may fire twice on one preamble. */
            if (receiver->preamble_end > receiver->last_header_end)
                receiver->stage = AWAITING_TRAINING;
            continue;
        }
        if (window->end < receiver->preamble_end + synchroniser_lookahead(receiver->sync))
            return RECEIVER_NEEDS_SAMPLES;
        const bool found = synchronise(receiver->sync, window, receiver->preamble_end,
                                       &receiver->candidate->offsets);
        receiver->stage = found ? AWAITING_HEADER : SEARCHING;
    }
    if (window->end < end_after_header(receiver, receiver->candidate, 0))
        return RECEIVER_NEEDS_SAMPLES;
    receiver->stage = SEARCHING;
    demap_header(receiver);
    return RECEIVER_HAS_HEADER;
}

receiver_event receiver_advance(link_receiver* receiver)
{
    if (payload_has_arrived(receiver))
        return RECEIVER_HAS_PAYLOAD;
    const uint64_t callers_mode = flush_denormals();
    const receiver_event event = acquire(receiver);
    set_float_mode(callers_mode);
    return event;
}

const float* receiver_header_llrs(const link_receiver* receiver)
{
    return receiver->header_llrs;
}

bool receiver_accept_header(link_receiver* receiver, const frame_header* header)
{
    acquired_frame* frame = receiver->candidate;
    receiver->last_header_end = end_after_header(receiver, frame, 0);
    if (header->version != FRAME_VERSION ||
        header->space_time_code != receiver->format->space_time_code ||
        header->modulation >= MODULATIONS || header->length > MAX_PAYLOAD_BYTES)
        return false;
    frame->header = *header;
    /* A frame that still awaits its payload was cut short. */
    receiver->candidate = receiver->pending;
    receiver->pending = frame;
    receiver->awaits_payload = true;
    return true;
}

static void gather_data(link_receiver* receiver, int payload_symbols)
{
    const frame_format* format = receiver->format;
    const int first = format->known->slots + HEADER_SYMBOLS;
    const int matrix = format->ofdm.n_rx * format->ofdm.n_tx;
    for (int symbol = 0; symbol < payload_symbols; symbol++) {
        sample factors[USED_CARRIERS];
        tracker_corrections(receiver->tracker, HEADER_SYMBOLS + symbol, factors);
        for (int rx = 0; rx < format->ofdm.n_rx; rx++) {
            const sample* received =
                receiver->grid + rx * ANTENNA_STRIDE + (first + symbol) * USED_CARRIERS;
            for (int data = 0; data < DATA_CARRIERS; data++) {
                const int index = format->data_indices[data];
                receiver->data[rx][symbol * DATA_CARRIERS + data] =
                    received[index] * factors[index];
            }
        }
    }
    for (int data = 0; data < DATA_CARRIERS; data++)
        memcpy(receiver->data_channel + data * matrix,
               receiver->pending->channel.h + format->data_indices[data] * matrix,
               matrix * sizeof(sample));
}

static void detect_data(link_receiver* receiver, mimodet_detector* detector, size_t positions)
{
    const acquired_frame* frame = receiver->pending;
    const void* antennas[] = {receiver->data[0], receiver->data[1], receiver->data[2],
                              receiver->data[3]};
    mimodet_input input = MIMODET_INPUT_INIT;
    mimodet_output output = MIMODET_OUTPUT_INIT;
    double complex room[NOISE_ROOM(OFDM_MAX_ANTENNAS, OFDM_MAX_ANTENNAS)];
    apply_noise_model(detector, &frame->channel.noise, frame->channel.inflation, room);
    input.count = (size_t)frame_periods(receiver->format, &frame->header) * DATA_CARRIERS;
    input.antennas = antennas;
    input.h = receiver->data_channel;
    input.hold = 0;
    output.llrs = receiver->interleaved_llrs;
    if (mimodet_detect(detector, &input, &output) == 0)
        return;
    output.llrs = NULL;
    output.labels = receiver->labels;
    if (mimodet_detect(detector, &input, &output) != 0) {
        /* Erasures, so that the frame fails its CRC and does not repeat the last one. */
        memset(receiver->interleaved_llrs, 0, positions * sizeof(float));
        return;
    }
    const int bits =
        mimodet_scheme_bits_per_symbol(receiver->format->schemes[frame->header.modulation]);
    write_labels(&(label_format){LABELS_AS_BITS, 1, {bits}}, receiver->labels, positions / bits,
                 receiver->hard_bits);
    for (size_t i = 0; i < positions; i++)
        receiver->interleaved_llrs[i] = receiver->hard_bits[i] ? hard_llr : -hard_llr;
}

const received_frame* receiver_detect_payload(link_receiver* receiver,
                                              mimodet_detector* const* detectors)
{
    const uint64_t callers_mode = flush_denormals();
    const frame_format* format = receiver->format;
    const acquired_frame* frame = receiver->pending;
    const int first = format->known->slots;
    const int payload_symbols = frame_payload_symbols(format, &frame->header);
    const int end = first + HEADER_SYMBOLS + payload_symbols;
    demodulate(&format->ofdm, &receiver->fft, receiver->window, &frame->offsets, first, end,
               receiver->grid, ANTENNA_STRIDE);
    track_pilots(receiver->tracker, &frame->channel, receiver->grid + first * USED_CARRIERS,
                 ANTENNA_STRIDE, end - first);
    gather_data(receiver, payload_symbols);
    const interleaving plan = payload_interleaving(format, &frame->header);
    detect_data(receiver, detectors[frame->header.modulation], plan.positions);
    deinterleave(&plan, receiver->interleaved_llrs, receiver->coded_llrs);
    receiver->result = (received_frame){
        .header = frame->header,
        .position = frame->offsets.start - format->preamble.length - CP_LEN / 2,
        .snr_db = ofdm_snr_db(&format->ofdm, &frame->channel),
        .tx_evm = noise_model_evm(&frame->channel.noise, 1),
        .clock_ppm = tracker_clock_ppm(receiver->tracker),
        .frequency_offset = frame->offsets.frequency * FFT_SIZE / (2 * M_PI),
        .llrs = receiver->coded_llrs};
    receiver->awaits_payload = false;
    set_float_mode(callers_mode);
    return &receiver->result;
}

size_t receiver_display(const link_receiver* receiver, sample* points, float* channel_db)
{
    const frame_format* format = receiver->format;
    const sample* antennas[] = {receiver->data[0], receiver->data[1], receiver->data[2],
                                receiver->data[3]};
    const int paths = format->ofdm.n_rx * format->ofdm.n_tx;
    const int values = paths * DATA_CARRIERS;
    double mean = 1e-100;
    for (int i = 0; i < values; i++)
        mean += power(receiver->data_channel[i]) / values;
    for (int i = 0; i < values; i++)
        channel_db[i % paths * DATA_CARRIERS + i / paths] =
            (float)(10 * log10(power(receiver->data_channel[i]) / mean + 1e-6));
    const size_t periods = min_size(frame_periods(format, &receiver->result.header), 8);
    equalise_for_display(format, antennas, receiver->data_channel, (int)periods, points);
    return periods * DATA_CARRIERS * mimodet_scheme_symbols_per_codeword(format->schemes[1]);
}
