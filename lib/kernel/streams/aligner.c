/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "streams/aligner.h"

#include "common/arithmetic.h"
#include "streams/bits.h"
#include "streams/slip_search.h"
#include <stdlib.h>

enum {
    /* The present delay is tested against one this much longer. A whole byte keeps the bits'
     * roles in text. */
    DECOY_ITEMS = 8,
    /* Data that equals its decoy for this long is a pattern, of which every bit must count. */
    PATTERN_ITEMS = 64,
    ALARMING_DEFICIT = 40,
    /* Wrong bits may match by chance for a while, so a slip can lie this far before the last
     * item that seemed sure. A search starts a little before that item. */
    UNSETTLED_ITEMS = 1024,
    SEARCH_LEAD = 128,
    /* A search reads `span` detected items, and four times as many sent ones. */
    FIRST_SPAN = 512,
    LAST_SPAN = LONGEST_DELAY,
    SENT_SPANS = 4,
    LOOKAHEAD = 2 * LONGEST_TEST,
    QUEUE_ITEMS = 6 * LAST_SPAN
};

/* All places are numbers of sent items, with next <= placed <= sure <= tested. */
struct aligner {
    aligner_config config;
    stream_pair pair;
    slip_search* search;
    bool has_ended[2];
    uint64_t next;   /* the first that was not taken */
    uint64_t placed; /* the first whose partner may still change; it starts a codeword */
    uint64_t sure;   /* the last at which the deficit was 0 */
    uint64_t tested;
    uint64_t last_anchor;
    int deficit;
    size_t pattern_length;
    size_t span;                   /* of the search that is due, or 0 */
    uint64_t doubt, longest_doubt; /* of the search under way, and of those that have ended */
    /* The slip at `placed`, which takes effect when all before it is taken. */
    uint64_t lost_items, extra_items;
    int64_t slip;
};

aligner* aligner_create(const aligner_config* config)
{
    aligner* state = calloc(1, sizeof *state);
    if (!state)
        return NULL;
    state->config = *config;
    state->pair.sent.item_bytes = state->pair.detected.item_bytes = config->item_bytes;
    /* A search's window must span several labels. */
    state->pair.bits = (int)min_size(config->item_bits, 10);
    if (config->follows_slips && !(state->search = slip_search_create())) {
        free(state);
        return NULL;
    }
    return state;
}

void aligner_destroy(aligner* state)
{
    if (!state)
        return;
    queue_release(&state->pair.sent);
    queue_release(&state->pair.detected);
    free(state->search);
    free(state);
}

size_t aligner_room(const aligner* state, stream_side side)
{
    const size_t most = (size_t)max(QUEUE_ITEMS, (double)state->config.least_queue);
    const size_t held =
        queue_length(side == SENT_SIDE ? &state->pair.sent : &state->pair.detected);
    return (most - min_size(held, most)) / (state->config.is_packed ? 8 : 1);
}

bool aligner_push(aligner* state, stream_side side, const void* items, size_t count)
{
    item_queue* queue = side == SENT_SIDE ? &state->pair.sent : &state->pair.detected;
    void* place = queue_extend(queue, state->config.is_packed ? 8 * count : count);
    if (place && state->config.is_packed)
        unpack_bytes(items, count, place);
    else if (place)
        memcpy(place, items, count * queue->item_bytes);
    return place != NULL;
}

void aligner_end(aligner* state, stream_side side)
{
    state->has_ended[side] = true;
}

static uint64_t codeword_start(const aligner* state, uint64_t item)
{
    return item - item % state->config.codeword_items;
}

/* The first sent item that lacks its partner, or is itself still to come. */
static uint64_t end_of_pairs(const aligner* state)
{
    return min_size(state->pair.sent.end, state->pair.detected.end - state->pair.delay);
}

static bool has_all_pairs(const aligner* state)
{
    const uint64_t end = end_of_pairs(state);
    return (state->has_ended[SENT_SIDE] && end == state->pair.sent.end) ||
           (state->has_ended[DETECTED_SIDE] &&
            end + state->pair.delay == state->pair.detected.end);
}

static void place_up_to(aligner* state, uint64_t item)
{
    if (item > state->placed)
        state->placed = codeword_start(state, item);
}

static int evidence_for_delay(const stream_pair* pair, uint64_t item, size_t* pattern_length)
{
    const uint32_t sent = queue_item(&pair->sent, item);
    const uint32_t telling = item + DECOY_ITEMS < pair->sent.end
                                 ? sent ^ queue_item(&pair->sent, item + DECOY_ITEMS)
                                 : ~0U;
    *pattern_length = ones_in(pair, telling) ? 0 : *pattern_length + 1;
    return evidence_of(pair, *pattern_length > PATTERN_ITEMS ? ~0U : telling,
                       sent ^ queue_item(&pair->detected, item + pair->delay));
}

/* Goes on until the data ends, or a search is due. */
static void test_delay(aligner* state)
{
    const stream_pair* pair = &state->pair;
    const size_t withheld = state->has_ended[SENT_SIDE] ? 0 : DECOY_ITEMS;
    const uint64_t end =
        min_size(end_of_pairs(state), pair->sent.end - min_size(withheld, pair->sent.end));
    while (state->tested < end && state->deficit < ALARMING_DEFICIT) {
        state->deficit -= evidence_for_delay(pair, state->tested++, &state->pattern_length);
        if (state->deficit <= 0) {
            state->deficit = 0;
            state->sure = state->tested;
        }
    }
    place_up_to(state, state->sure - min_size(state->sure, UNSETTLED_ITEMS));
    const bool is_at_end = state->tested >= end_of_pairs(state) && has_all_pairs(state);
    if (state->deficit >= ALARMING_DEFICIT || (is_at_end && state->deficit))
        state->span = FIRST_SPAN;
    else if (is_at_end)
        place_up_to(state, end_of_pairs(state));
}

static void trust_from(aligner* state, uint64_t item)
{
    state->sure = state->tested = item;
    state->longest_doubt = aligner_longest_doubt(state, true);
    state->deficit = 0;
    state->doubt = state->span = state->pattern_length = 0;
}

/* A loss takes all codewords that it touches. Extra items are cut out of theirs. */
static void note_slip(aligner* state, uint64_t item, int64_t slip)
{
    const size_t length = state->config.codeword_items;
    item_queue* detected = &state->pair.detected;
    place_up_to(state, item);
    state->doubt = 0;
    state->slip = slip;
    if (slip < 0) {
        state->lost_items = codeword_start(state, item - slip + length - 1) - state->placed;
        return;
    }
    uint8_t* begun = queue_place(detected, state->placed + state->pair.delay);
    memmove(begun + slip * detected->item_bytes, begun,
            (item - state->placed) * detected->item_bytes);
    state->extra_items = slip;
}

static void follow(aligner* state, anchor found)
{
    note_slip(state,
              locate_slip(&state->pair, state->placed, found, state->config.codeword_items),
              slip_of(&state->pair, found));
    state->last_anchor =
        (uint64_t)max((double)found.sent, (double)(state->placed + state->lost_items));
    trust_from(state, state->last_anchor);
}

static uint64_t start_of_search(const aligner* state)
{
    const uint64_t earliest =
        state->last_anchor > state->placed ? state->last_anchor : state->placed;
    return state->sure > earliest + SEARCH_LEAD ? state->sure - SEARCH_LEAD : earliest;
}

/* A search waits for all that it may read, so that its result does not depend on the calls. */
static bool can_search(const aligner* state)
{
    const uint64_t first = start_of_search(state) + LOOKAHEAD;
    const stream_pair* pair = &state->pair;
    /* A full queue of detected items may be what holds up the sent ones. */
    return (state->has_ended[SENT_SIDE] || !aligner_room(state, DETECTED_SIDE) ||
            pair->sent.end >= first + SENT_SPANS * state->span) &&
           (state->has_ended[DETECTED_SIDE] ||
            pair->detected.end >= first + pair->delay + state->span);
}

/* Whether the data fits the present delay again within the span, or another one. */
static bool search_span(aligner* state, uint64_t first)
{
    const stream_pair* pair = &state->pair;
    const uint64_t end = min_size(first + state->span, pair->detected.end - pair->delay);
    size_t pattern_length = 0;
    int credit = 0;
    index_sent_items(state->search, pair, first, first + SENT_SPANS * state->span);
    for (uint64_t item = first; item < end; item++) {
        anchor found;
        if (find_anchor(state->search, pair, item + pair->delay, &found)) {
            follow(state, found);
            return true;
        }
        if (item >= state->tested && item < pair->sent.end)
            credit = (int)max(0, credit + evidence_for_delay(pair, item, &pattern_length));
        if (credit >= CONCLUSIVE_EVIDENCE) {
            trust_from(state, item + 1);
            return true;
        }
    }
    state->doubt = end - first;
    return false;
}

static void search(aligner* state)
{
    const stream_pair* pair = &state->pair;
    const uint64_t first = start_of_search(state);
    if (search_span(state, first))
        return;
    const bool has_read_all = state->has_ended[SENT_SIDE] && state->has_ended[DETECTED_SIDE] &&
                              pair->sent.end <= first + SENT_SPANS * state->span &&
                              pair->detected.end <= first + pair->delay + state->span;
    if (state->span < LAST_SPAN && !has_read_all) {
        state->span *= 2;
        return;
    }
    /* With no better place, the older half of the stretch counts as it stands. */
    const uint64_t end = end_of_pairs(state);
    trust_from(state, has_read_all ? end : min_size(state->sure + LAST_SPAN / 2, end));
    place_up_to(state, state->sure);
    state->span = state->sure < end ? LAST_SPAN : 0;
}

static void place_more(aligner* state)
{
    if (!state->config.follows_slips) {
        place_up_to(state, end_of_pairs(state));
        return;
    }
    while (state->next == state->placed && !state->slip) {
        if (!state->span)
            test_delay(state);
        if (!state->span || !can_search(state))
            return;
        search(state);
    }
}

bool aligner_take(aligner* state, size_t most_codewords, aligned_run* run)
{
    stream_pair* pair = &state->pair;
    *run = (aligned_run){0};
    place_more(state);
    if (state->next == state->placed && state->slip) {
        *run =
            (aligned_run){.lost_items = state->lost_items, .extra_items = state->extra_items};
        state->next = state->placed += state->lost_items;
        pair->delay += state->slip;
        state->lost_items = state->extra_items = state->slip = 0;
    } else if (state->next < state->placed) {
        run->codewords = min_size(most_codewords,
                                  (state->placed - state->next) / state->config.codeword_items);
        run->sent = queue_place(&pair->sent, state->next);
        run->detected = queue_place(&pair->detected, state->next + pair->delay);
        state->next += run->codewords * state->config.codeword_items;
    }
    pair->sent.start = state->next;
    pair->detected.start = state->next + pair->delay;
    return run->codewords || run->lost_items || run->extra_items;
}

bool aligner_is_over(const aligner* state)
{
    return !state->span && has_all_pairs(state) &&
           state->next + state->config.codeword_items > end_of_pairs(state);
}

void aligner_drop_sent(aligner* state)
{
    if (state->slip)
        return;
    const uint64_t lost = codeword_start(state, 2 * LAST_SPAN);
    place_up_to(state, state->sure);
    note_slip(state, state->placed, -(int64_t)lost);
    trust_from(state, state->last_anchor = state->placed + lost);
}

int64_t aligner_delay(const aligner* state)
{
    return state->pair.delay;
}

uint64_t aligner_longest_doubt(const aligner* state, bool with_present)
{
    return with_present && state->doubt > state->longest_doubt ? state->doubt
                                                               : state->longest_doubt;
}
