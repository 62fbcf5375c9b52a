/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/receiver.h"

#include "common/arithmetic.h"
#include "common/denormals.h"
#include "common/memory.h"
#include "link/burst_health.h"
#include "ofdm/burst_detector.h"
#include "ofdm/combining.h"
#include "ofdm/spur_canceller.h"
#include "ofdm/synchroniser.h"
#include <math.h>

enum {
    HISTORY = 768, /* samples from before the burst detector that a frame's stages may need */
    /* Between the antennas: room for the training, and for its images or the header. */
    GRID_STRIDE = 2 * MAX_TRAINING_SYMBOLS * USED_CARRIERS
};

typedef enum { SEARCHING, AWAITING_TRAINING, AWAITING_HEADER } acquisition_stage;

struct link_receiver {
    const frame_format* format;
    fft_plan fft;
    sample_window* window;
    spur_canceller* spurs;
    burst_detector* bursts;
    synchroniser* sync;
    ofdm_estimator* estimator;
    pilot_tracker* tracker;

    burst_tally tally;
    acquisition_stage stage;
    int64_t preamble_end, last_header_end;
    bool awaits_payload;
    acquired_frame *candidate, *pending;

    /* From here on, all is written before it is read. */
    acquired_frame frames[2];
    float header_llrs[HEADER_CODED_BITS];
    sample grid[MAX_LINK_ANTENNAS * GRID_STRIDE];
};

link_receiver* receiver_create(const frame_format* format, const fft_plan* fft)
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
    receiver->spurs = spur_canceller_create(&format->ofdm, fft);
    receiver->bursts = burst_detector_create(&format->preamble);
    receiver->sync = synchroniser_create(&format->ofdm, &format->preamble, format->known, fft);
    receiver->estimator = ofdm_estimator_create(&format->ofdm, format->known);
    receiver->tracker = tracker_create(&format->ofdm, &format->pilots, format->known->slots);
    if (receiver->window && receiver->spurs && receiver->bursts && receiver->sync &&
        receiver->estimator && receiver->tracker)
        return receiver;
    receiver_destroy(receiver);
    return NULL;
}

void receiver_destroy(link_receiver* receiver)
{
    volk_free(receiver->window);
    volk_free(receiver->bursts);
    volk_free(receiver->sync);
    volk_free(receiver->spurs);
    ofdm_estimator_destroy(receiver->estimator);
    volk_free(receiver->tracker);
    volk_free(receiver);
}

size_t receiver_push(link_receiver* receiver, const sample* const* in, size_t count)
{
    int64_t keep_from = burst_detector_position(receiver->bursts) - HISTORY;
    if (receiver->awaits_payload && receiver->pending->offsets.start < keep_from)
        keep_from = receiver->pending->offsets.start;
    const uint64_t callers_mode = flush_denormals();
    count = append_without_spurs(receiver->spurs, receiver->window, keep_from, in, count);
    set_float_mode(callers_mode);
    return count;
}

static int64_t end_after_header(const link_receiver* receiver, const acquired_frame* frame,
                                int payload_symbols)
{
    return end_of_symbols(&receiver->format->ofdm, &frame->offsets,
                          receiver->format->known->slots + HEADER_SYMBOLS + payload_symbols);
}

static void estimate_channel(link_receiver* receiver)
{
    const ofdm_numerology* ofdm = &receiver->format->ofdm;
    const int slots = receiver->format->known->slots;
    acquired_frame* frame = receiver->candidate;
    sample* images = receiver->grid + slots * USED_CARRIERS;
    demodulate(ofdm, &receiver->fft, receiver->window, &frame->offsets, 0, slots,
               receiver->grid, GRID_STRIDE);
    demodulate_images(ofdm, &receiver->fft, receiver->window, &frame->offsets, slots, images,
                      GRID_STRIDE);
    ofdm_estimate(receiver->estimator, receiver->grid, images, GRID_STRIDE, &frame->channel);
    memcpy(frame->offsets.images, frame->channel.images, sizeof frame->offsets.images);
    measure_silence(ofdm, &receiver->fft, receiver->window, &frame->offsets, QUIET_LEAD,
                    frame->silence);
}

/* BPSK on one spread stream, so its LLR is 4 Re of the MRC output. */
static void demap_header(link_receiver* receiver)
{
    const frame_format* format = receiver->format;
    acquired_frame* frame = receiver->candidate;
    const sample* header = receiver->grid + format->known->slots * USED_CARRIERS;
    demodulate(&format->ofdm, &receiver->fft, receiver->window, &frame->offsets,
               format->known->slots, format->known->slots + HEADER_SYMBOLS, receiver->grid,
               GRID_STRIDE);
    track_pilots(receiver->tracker, &frame->channel, header, GRID_STRIDE, HEADER_SYMBOLS);
    float interleaved[HEADER_SYMBOLS * DATA_CARRIERS];
    for (int i = 0; i < HEADER_SYMBOLS * DATA_CARRIERS; i++) {
        const int symbol = i / DATA_CARRIERS;
        const int data = i % DATA_CARRIERS;
        double snr = 0;
        const double complex value = combine_mrc(
            &frame->channel, format->data_indices[data], spreading_at(format, symbol, data),
            header + symbol * USED_CARRIERS, GRID_STRIDE, &snr);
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
        receiver->tally.bursts++;
        receiver->tally.clipped +=
            window_is_clipped(window, receiver->preamble_end + CP_LEN, 2 * SYMBOL_SAMPLES);
        const bool found = synchronise(receiver->sync, window, receiver->preamble_end,
                                       &receiver->candidate->offsets);
        receiver->stage = found ? AWAITING_HEADER : SEARCHING;
    }
    if (window->end < end_after_header(receiver, receiver->candidate, 0))
        return RECEIVER_NEEDS_SAMPLES;
    receiver->stage = SEARCHING;
    estimate_channel(receiver);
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

static int64_t position_of(const link_receiver* receiver, const acquired_frame* frame)
{
    return frame->offsets.start - receiver->format->preamble.length - CP_LEN / 2;
}

int64_t receiver_header_position(const link_receiver* receiver)
{
    return position_of(receiver, receiver->candidate);
}

void receiver_measure_burst(const link_receiver* receiver, mimodet_detector* equaliser,
                            burst_health* health)
{
    double frequency = 0;
    measure_burst(receiver->format, &receiver->fft, receiver->window, receiver->candidate,
                  equaliser, health);
    health->tone[0] = (float)strongest_spur(receiver->spurs, &frequency);
    health->tone[1] = (float)(remainder(frequency, 2 * M_PI) * FFT_SIZE / (2 * M_PI));
}

burst_strength receiver_burst_strength(const link_receiver* receiver)
{
    const ofdm_channel* channel = &receiver->candidate->channel;
    double signal = 0, residual = 0;
    for (int rx = 0; rx < receiver->format->ofdm.n_rx; rx++) {
        signal += channel->signals[rx];
        residual += channel->residuals[rx];
    }
    return (burst_strength){ofdm_snr_db(channel, receiver->candidate->silence),
                            signal / residual};
}

void receiver_examine(link_receiver* receiver, const sample* const* in, size_t count, int start,
                      double frequency)
{
    enum { QUIET_SAMPLES = QUIET_SYMBOLS * FFT_SIZE };
    ofdm_offsets* offsets = &receiver->candidate->offsets;
    window_restart(receiver->window);
    window_append(receiver->window, 0, in, count);
    *offsets = (ofdm_offsets){.start = start, .frequency = frequency};
    for (int rx = 0; rx < receiver->format->ofdm.n_rx; rx++)
        for (int i = 1; i <= QUIET_SAMPLES; i++)
            offsets->dc[rx] +=
                *window_at(receiver->window, rx, start - QUIET_LEAD - i) / QUIET_SAMPLES;
    estimate_channel(receiver);
}

burst_tally receiver_bursts(const link_receiver* receiver)
{
    return receiver->tally;
}

bool receiver_accept_header(link_receiver* receiver, const frame_header* header)
{
    acquired_frame* frame = receiver->candidate;
    receiver->last_header_end = end_after_header(receiver, frame, 0);
    if (!frame_header_fits(receiver->format, header))
        return false;
    frame->header = *header;
    /* A frame that still awaits its payload was cut short. */
    receiver->candidate = receiver->pending;
    receiver->pending = frame;
    receiver->awaits_payload = true;
    return true;
}

const acquired_frame* receiver_take_frame(link_receiver* receiver, sample_window* samples)
{
    acquired_frame* frame = receiver->pending;
    const int symbols = frame_payload_symbols(receiver->format, &frame->header);
    *samples = window_part(receiver->window, frame->offsets.start,
                           end_after_header(receiver, frame, symbols));
    frame->position = position_of(receiver, frame);
    frame->antennas = 0;
    for (int rx = 0; rx < samples->antennas; rx++)
        frame->antennas |=
            (unsigned)(frame->channel.signals[rx] > 0.5 * frame->channel.residuals[rx]) << rx;
    receiver->awaits_payload = false;
    return frame;
}
