/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "wifi/receiver.h"

#include "common/arithmetic.h"
#include "common/denormals.h"
#include "common/memory.h"
#include "ofdm/burst_detector.h"
#include "ofdm/spur_canceller.h"
#include "wifi/data_symbols.h"

enum {
    HISTORY = 512, /* samples from before the burst detector that a preamble may need */
    MAX_PENDING = 8,
    /* Up to here after an L-LTF, the training of HT or VHT looks like a new frame. */
    LATER_TRAINING = (WIFI_FIRST_LTF + 2) * WIFI_SYMBOL
};

struct frame_finder {
    sample_window* window;
    spur_canceller* spurs;
    burst_detector* bursts;
    preamble_reader* preambles;

    bool has_burst;
    int64_t stf_end, deaf_until, same_frame_until;
    uint64_t verdicts[WIFI_VERDICTS];
    int pending_count;
    wifi_header* pending[MAX_PENDING + 1]; /* the oldest first, and then the free ones */
    wifi_header headers[MAX_PENDING + 1];
};

frame_finder* frame_finder_create(int n_rx, const fft_plan* fft)
{
    frame_finder* receiver = allocate_zeros(1, sizeof *receiver);
    if (!receiver)
        return NULL;
    for (int i = 0; i <= MAX_PENDING; i++)
        receiver->pending[i] = &receiver->headers[i];
    receiver->window = window_create(n_rx, HISTORY, WIFI_MAX_SAMPLES + PREAMBLE_LOOKAHEAD);
    receiver->spurs =
        spur_canceller_create(&(ofdm_numerology){.fft_len = WIFI_FFT, .n_rx = n_rx}, fft);
    receiver->bursts = burst_detector_create(&wifi_stf);
    receiver->preambles = preamble_reader_create(n_rx, fft);
    if (receiver->window && receiver->spurs && receiver->bursts && receiver->preambles)
        return receiver;
    frame_finder_destroy(receiver);
    return NULL;
}

void frame_finder_destroy(frame_finder* receiver)
{
    volk_free(receiver->window);
    volk_free(receiver->spurs);
    volk_free(receiver->bursts);
    preamble_reader_destroy(receiver->preambles);
    volk_free(receiver);
}

size_t wifi_push(frame_finder* receiver, const sample* const* in, size_t count)
{
    int64_t keep_from = burst_detector_position(receiver->bursts) - HISTORY;
    if (receiver->pending_count && receiver->pending[0]->offsets.start < keep_from)
        keep_from = receiver->pending[0]->offsets.start;
    const uint64_t callers_mode = flush_denormals();
    count = append_without_spurs(receiver->spurs, receiver->window, keep_from, in, count);
    set_float_mode(callers_mode);
    return count;
}

/* Its header stays as it is until another preamble is read. */
static const wifi_header* take_pending(frame_finder* receiver, int index)
{
    wifi_header* header = receiver->pending[index];
    for (; index < MAX_PENDING; index++)
        receiver->pending[index] = receiver->pending[index + 1];
    receiver->pending_count--;
    return receiver->pending[MAX_PENDING] = header;
}

/* Reads one more burst. False when that needs more samples. */
static bool acquire(frame_finder* receiver)
{
    const sample_window* window = receiver->window;
    if (!receiver->has_burst && !detect_burst(receiver->bursts, window, &receiver->stf_end))
        return false;
    receiver->has_burst = receiver->stf_end >= receiver->deaf_until;
    if (!receiver->has_burst)
        return true;
    if (window->end < receiver->stf_end + PREAMBLE_LOOKAHEAD)
        return false;
    receiver->has_burst = false;
    wifi_header* header = receiver->pending[receiver->pending_count];
    wifi_verdict verdict;
    if (!read_preamble(receiver->preambles, window, receiver->stf_end, header, &verdict))
        return true;
    const int64_t start = header->offsets.start;
    if (verdict == WIFI_BAD_SIGNAL_FIELD) {
        receiver->verdicts[verdict] += start >= receiver->same_frame_until;
        receiver->same_frame_until = start + LATER_TRAINING;
        return true;
    }
    receiver->verdicts[verdict]++;
    /* The burst detector may also fire twice on one preamble. */
    const bool legacy = !verdict && header->mode.format == WIFI_LEGACY;
    receiver->deaf_until = start + (legacy ? WIFI_L_SIG * WIFI_SYMBOL : LATER_TRAINING);
    if (!verdict && ++receiver->pending_count > MAX_PENDING) {
        take_pending(receiver, 0);
        receiver->verdicts[WIFI_DECODABLE]--;
        receiver->verdicts[WIFI_OVERLAPPED]++;
    }
    return true;
}

static int first_complete(const frame_finder* receiver)
{
    for (int index = 0; index < receiver->pending_count; index++)
        if (end_of_frame(receiver->pending[index]) <= receiver->window->end)
            return index;
    return -1;
}

const wifi_header* wifi_next_frame(frame_finder* receiver, sample_window* samples)
{
    const uint64_t callers_mode = flush_denormals();
    int index;
    while ((index = first_complete(receiver)) < 0 && acquire(receiver))
        continue;
    set_float_mode(callers_mode);
    if (index < 0)
        return NULL;
    const wifi_header* header = take_pending(receiver, index);
    *samples = window_part(receiver->window, header->offsets.start, end_of_frame(header));
    return header;
}

bool wifi_is_within_frame(const frame_finder* receiver)
{
    return receiver->has_burst || receiver->pending_count;
}

const uint64_t* wifi_verdicts(const frame_finder* receiver)
{
    return receiver->verdicts;
}
