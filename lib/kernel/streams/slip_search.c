/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "streams/slip_search.h"

#include "common/arithmetic.h"
#include "streams/bits.h"
#include <stdlib.h>

enum {
    /* The bits that are compared at once. A window's first bits are its seed. */
    WINDOW_BITS = 56,
    LONGEST_SEED = 20,
    HOPELESS_EVIDENCE = -24,
    /* Sent data is redundant if its first items have this many phrases twice. */
    SAMPLED_ITEMS = 4096,
    PHRASE_BITS = 32,
    REDUNDANT_PHRASES = 3,
    /* Data that repeats fits many places, so anchors this far on may offer a nearer one. */
    RIVAL_ANCHORS = 256
};

struct slip_search {
    uint64_t first, end;
    int seed_bits; /* few for a short range, since errors spare more short seeds */
    bool is_redundant;
    /* Each seed's first item, counted from `first`. Entries of earlier searches stay, so each
     * is checked against the sent data. */
    uint32_t places[1 << LONGEST_SEED];
};

slip_search* slip_search_create(void)
{
    return calloc(1, sizeof(slip_search));
}

static size_t window_items(const stream_pair* pair)
{
    return WINDOW_BITS / pair->bits;
}

/* A window has its first item in the top bits of a word. */
static uint64_t preceded_by(const stream_pair* pair, uint64_t window, uint32_t item)
{
    return window >> pair->bits | (uint64_t)item << (64 - pair->bits);
}

static uint64_t window_at(const stream_pair* pair, const item_queue* queue, uint64_t first)
{
    uint64_t window = 0;
    if (pair->bits == 1 && queue->item_bytes == 1) {
        for (int byte = 0; byte < WINDOW_BITS / 8; byte++)
            window |= (uint64_t)byte_of_bits(queue_place(queue, first + 8 * byte))
                      << (56 - 8 * byte);
        return window;
    }
    for (uint64_t item = first + window_items(pair); item-- > first;)
        window = preceded_by(pair, window, queue_item(queue, item));
    return window;
}

void index_sent_items(slip_search* search, const stream_pair* pair, uint64_t first,
                      uint64_t end)
{
    const size_t length = window_items(pair);
    search->first = search->end = first;
    if (pair->sent.end < first + length)
        return;
    search->end = min_size(end, pair->sent.end - length + 1);
    search->seed_bits = (int)min_size(65 - __builtin_clzll(end - first), LONGEST_SEED);
    uint64_t window = 0;
    int phrases = 0;
    for (uint64_t item = search->end + length - 1; item-- > first;) {
        window = preceded_by(pair, window, queue_item(&pair->sent, item));
        if (item >= search->end)
            continue;
        uint32_t* place = &search->places[window >> (64 - search->seed_bits)];
        if (item < first + SAMPLED_ITEMS && first + *place > item &&
            first + *place < search->end)
            phrases += !((window ^ window_at(pair, &pair->sent, first + *place)) >>
                         (64 - PHRASE_BITS));
        *place = (uint32_t)(item - first);
    }
    search->is_redundant = phrases >= REDUNDANT_PHRASES;
}

/* The sequential test of a place against the present one. Where the data is random, a window
 * with no error is enough, which finds short packets. Text has its phrases in many places, and
 * needs far more. */
static bool fits_better(const slip_search* search, const stream_pair* pair, anchor place)
{
    const size_t items = min_size(LONGEST_TEST, min_size(pair->sent.end - place.sent,
                                                         pair->detected.end - place.detected));
    const uint64_t present = place.detected - pair->delay;
    const int conclusive = CONCLUSIVE_EVIDENCE * (search->is_redundant ? 3 : 1);
    int evidence = 0;
    bool is_clean = !search->is_redundant;
    for (size_t i = 0; i < items && evidence > HOPELESS_EVIDENCE; i++) {
        const uint32_t sent = queue_item(&pair->sent, place.sent + i);
        const uint32_t wrong = sent ^ queue_item(&pair->detected, place.detected + i);
        /* Past the end of the sent data, the present place is no rival. */
        const uint32_t telling =
            present + i < pair->sent.end ? sent ^ queue_item(&pair->sent, present + i) : ~0U;
        is_clean = is_clean && !ones_in(pair, wrong);
        /* The seed's own bits match by choice, and so prove nothing. */
        if ((int)i * pair->bits >= search->seed_bits)
            evidence += evidence_of(pair, telling, wrong);
        const bool is_evident = is_clean && i + 1 >= window_items(pair);
        if (evidence >= (is_evident ? -HOPELESS_EVIDENCE : conclusive))
            return true;
    }
    return false;
}

/* Whether the window at this detected item resembles one at another place than the present. */
static bool look_up(const slip_search* search, const stream_pair* pair, uint64_t detected,
                    anchor* place)
{
    if (search->end == search->first || detected + window_items(pair) > pair->detected.end)
        return false;
    const int rest = 64 - search->seed_bits;
    const uint64_t window = window_at(pair, &pair->detected, detected);
    *place = (anchor){search->first + search->places[window >> rest], detected};
    /* A dead receiver's zeros must not find a run of zeros in the data. */
    if (!(window >> rest) || !(~window >> rest) || place->sent >= search->end ||
        !slip_of(pair, *place))
        return false;
    const uint64_t wrong = window ^ window_at(pair, &pair->sent, place->sent);
    return !(wrong >> rest) &&
           3 * __builtin_popcountll(wrong) <= WINDOW_BITS - search->seed_bits;
}

bool find_anchor(const slip_search* search, const stream_pair* pair, uint64_t detected,
                 anchor* found)
{
    if (!look_up(search, pair, detected, found) || !fits_better(search, pair, *found))
        return false;
    for (uint64_t later = detected + 1; later < detected + RIVAL_ANCHORS; later++) {
        anchor rival;
        if (look_up(search, pair, later, &rival) &&
            llabs(slip_of(pair, rival)) < llabs(slip_of(pair, *found)) &&
            fits_better(search, pair, rival))
            *found = rival;
    }
    return true;
}

uint64_t locate_slip(const stream_pair* pair, uint64_t first, anchor found,
                     size_t codeword_items)
{
    const int64_t slip = slip_of(pair, found);
    const uint64_t lost = slip < 0 ? -slip : 0;
    const uint64_t extra = slip > 0 ? slip : 0;
    const uint64_t last = found.sent - lost + window_items(pair);
    uint64_t best = first;
    /* The errors with the slip at `item`, less those with it at `first`, in halves. Half an
     * error decides a tie for the start of a codeword. */
    int64_t errors = 0;
    int64_t least = INT64_MAX;
    for (uint64_t item = first;; item++) {
        const int64_t cost = errors + (item % codeword_items != 0);
        if (cost < least) {
            least = cost;
            best = item;
        }
        if (item == last)
            return best;
        const uint64_t detected = item + pair->delay;
        const uint32_t before =
            queue_item(&pair->sent, item) ^ queue_item(&pair->detected, detected);
        const uint32_t after = queue_item(&pair->sent, item + lost) ^
                               queue_item(&pair->detected, detected + extra);
        errors += 2 * (ones_in(pair, before) - ones_in(pair, after));
    }
}
