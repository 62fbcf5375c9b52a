/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "estimation/pilot_search.h"

#include "common/arithmetic.h"
#include "common/memory.h"
#include <math.h>
#include <mimodet/common.h>

enum {
    /* A window need not be seen whole: this many dimensions and repeats are evidence enough. */
    DIMENSIONS_WANTED = 64,
    MIN_PROBES = 4,
    MAX_REPEATS = 16,
    MAX_OFFSETS = 1 << 24,
    MIN_ROOM = 1024,
    /* A position that fits, but not well, is compared with the others once in so many cycles.
     */
    CYCLES_BETWEEN_SEARCHES = 8
};

/* In nats. An offset gains only by `drift` more than `loyalty` times the present evidence. In
 * noise alone, a score then passes `threshold` about once in 10^7 cycles. */
static const double loyalty = 1.5, drift = 1, threshold = 16, clear_lead = 7, fair_evidence = 3;
/* Pilots are missing once their absence has this much evidence, which takes at least 7 cycles.
 */
static const double absence_threshold = 10, absence_in_a_cycle = 1.5;

typedef struct {
    double inside, total;
} energies;

typedef struct {
    uint64_t offset;
    double score, evidence;
} rival;

struct pilot_search {
    const training* known;
    uint64_t cycle;
    int slots;     /* of a window */
    size_t probes; /* the subcarriers of a window, evenly spaced */
    size_t window; /* in samples */
    size_t offsets, capacity;
    float* scores;  /* (offsets): those just after the present position, then those before */
    sample* recent; /* (n_rx, capacity): what is yet to be scored */

    struct {
        bool is_searching, has_scores;
        uint64_t cycles, next_offset;
        size_t stored;
        double handicap; /* that each score pays in this cycle */
        double excess;   /* that each loses first, so that an old leader is soon forgotten */
        rival leader;
        double second_score;
        uint64_t last_leader;
        int cycles_ahead, cycles_unchallenged;
        bool was_found;
        double absence[MIMODET_MAX_RX + 1]; /* by antenna, and for all together */
    } now;
};

pilot_search* pilot_search_create(const training* known, uint64_t cycle_samples)
{
    pilot_search* search = allocate_zeros(1, sizeof *search);
    if (!search)
        return NULL;
    search->known = known;
    search->cycle = cycle_samples;
    search->slots = (int)min(known->slots, MAX_REPEATS * known->n_tx);
    const int outside = (search->slots - known->n_tx) * known->n_rx;
    search->probes = min_size(known->subcarriers,
                              (size_t)max(MIN_PROBES, 1.0 * DIMENSIONS_WANTED / outside));
    search->window = search->slots * known->subcarriers;
    search->offsets = min_size(cycle_samples, MAX_OFFSETS);
    search->capacity = (search->slots + known->slots) * known->subcarriers + MIN_ROOM;
    search->scores = allocate(search->offsets * sizeof(float));
    search->recent = allocate(known->n_rx * search->capacity * sizeof(sample));
    if (search->scores && search->recent)
        return search;
    pilot_search_destroy(search);
    return NULL;
}

void pilot_search_destroy(pilot_search* search)
{
    if (!search)
        return;
    volk_free(search->scores);
    volk_free(search->recent);
    volk_free(search);
}

void pilot_search_restart(pilot_search* search)
{
    memset(&search->now, 0, sizeof search->now);
}

/* Adds those of one antenna's window, which starts at y. */
static void add_energies(const pilot_search* search, const sample* y, energies* sum)
{
    const training* known = search->known;
    const size_t width = known->subcarriers;
    const size_t spacing = width / search->probes;
    for (size_t k = spacing / 2; k < spacing * search->probes; k += spacing) {
        for (int slot = 0; slot < search->slots; slot++)
            sum->total += power(y[slot * width + k]);
        for (int tx = 0; tx < known->n_tx; tx++) {
            const sample* pilots = known->pilots + tx * known->slots * width + k;
            sample correlation = 0;
            for (int slot = 0; slot < search->slots; slot++)
                correlation += y[slot * width + k] * conjf(pilots[slot * width]);
            sum->inside += power(correlation);
        }
    }
}

static double repeats(const pilot_search* search)
{
    return (double)search->slots / search->known->n_tx;
}

/* Silence and bad samples fit no better than data. */
static double misfit(const pilot_search* search, energies own)
{
    const double inside = own.inside / (own.total * search->slots * search->known->energy);
    return isfinite(inside) && isfinite(own.total)
               ? max((1 - inside) / (1 - 1 / repeats(search)), 1e-4)
               : 1;
}

static double evidence(const pilot_search* search, double misfit)
{
    if (misfit >= 1)
        return 0;
    const double inside = (double)search->probes * search->known->n_rx * search->known->n_tx;
    const double others = repeats(search) - 1;
    return -inside * (others * log(misfit) + log(1 + others * (1 - misfit)));
}

static void score_offset(pilot_search* search, size_t start, uint64_t offset)
{
    const uint64_t left = search->cycle - offset;
    if (min_size(offset, left) > search->offsets / 2)
        return;
    energies sum = {0};
    for (int rx = 0; rx < search->known->n_rx; rx++)
        add_energies(search, search->recent + rx * search->capacity + start, &sum);
    const double own = evidence(search, misfit(search, sum));
    float* stored = search->scores + (offset <= left ? offset : search->offsets - left);
    const double before = search->now.has_scores ? max(*stored - search->now.excess, 0) : 0;
    const double score = max(before + own - search->now.handicap, 0);
    *stored = (float)score;
    search->now.second_score =
        max(search->now.second_score, min(score, search->now.leader.score));
    if (score > search->now.leader.score)
        search->now.leader = (rival){offset, score, own};
}

static void score_whole_windows(pilot_search* search)
{
    size_t start = 0;
    for (; start + search->window <= search->now.stored; start++, search->now.next_offset++)
        if (search->now.next_offset > 0 && search->now.next_offset < search->cycle)
            score_offset(search, start, search->now.next_offset);
    search->now.stored -= start;
    for (int rx = 0; start && rx < search->known->n_rx; rx++) {
        sample* own = search->recent + rx * search->capacity;
        memmove(own, own + start, search->now.stored * sizeof *own);
    }
}

void pilot_search_observe(pilot_search* search, sample* const* y, size_t count)
{
    for (size_t done = 0; search->now.is_searching && done < count;) {
        const size_t part = min_size(count - done, search->capacity - search->now.stored);
        for (int rx = 0; rx < search->known->n_rx; rx++)
            memcpy(search->recent + rx * search->capacity + search->now.stored, y[rx] + done,
                   part * sizeof(sample));
        search->now.stored += part;
        done += part;
        if (search->now.stored == search->capacity)
            score_whole_windows(search);
    }
}

/* Ends a cycle's search. Returns whether its leader is to replace the present position. */
static bool leader_wins(pilot_search* search, double present_evidence)
{
    score_whole_windows(search);
    const rival leader = search->now.leader;
    const bool is_ahead = leader.score > 0 && leader.evidence > search->now.handicap &&
                          leader.evidence > loyalty * present_evidence;
    const bool is_the_same = leader.offset == search->now.last_leader;
    search->now.cycles_ahead = is_ahead ? 1 + is_the_same * search->now.cycles_ahead : 0;
    search->now.last_leader = leader.offset;
    search->now.has_scores = true;
    search->now.excess = max(leader.score - 4 * threshold, 0);
    return search->now.cycles_ahead >= 2 &&
           leader.score > threshold + log((double)search->offsets) &&
           leader.score > search->now.second_score + clear_lead;
}

/* The next cycle's first windows start within these pilots. */
static void begin_cycle(pilot_search* search, const sample* y, double own_misfit)
{
    const training* known = search->known;
    const size_t samples = known->slots * known->subcarriers;
    const double own = evidence(search, own_misfit);
    const bool is_challenged = search->now.is_searching && search->now.leader.score > 0;
    /* One slot early or late, the misfit would be about 2 / n_tx. */
    const bool fits_well = own_misfit < 0.25 / known->n_tx;
    const bool is_due = search->now.cycles++ % CYCLES_BETWEEN_SEARCHES == 0;
    search->now.cycles_unchallenged = is_challenged || own < fair_evidence
                                          ? 0
                                          : (int)min(search->now.cycles_unchallenged + 1, 3);
    search->now.was_found |= search->now.cycles_unchallenged == 3;
    search->now.is_searching = is_challenged || (!fits_well && (is_due || own < fair_evidence));
    search->now.handicap = loyalty * own + drift;
    search->now.leader = (rival){0};
    search->now.second_score = 0;
    search->now.next_offset = 0;
    search->now.stored = samples;
    for (int rx = 0; search->now.is_searching && rx < known->n_rx; rx++)
        memcpy(search->recent + rx * search->capacity, y + rx * samples, samples * sizeof *y);
}

/* A CUSUM of the likelihood ratio of no pilots against pilots that hold 1 / repeats of the
 * power, which is an SNR of 0 dB for two repeats. */
static bool is_absent(pilot_search* search, int index, int antennas, double own_misfit)
{
    const double weakest = 1 / repeats(search);
    const double values = (double)search->probes * search->slots * antennas;
    const double ratio =
        (weakest / 2 - (1 - own_misfit)) * weakest * values * (repeats(search) - 1);
    double* absence = &search->now.absence[index];
    *absence = clamp(*absence + clamp(ratio, -absence_in_a_cycle, absence_in_a_cycle), 0,
                     absence_threshold + absence_in_a_cycle);
    return *absence > absence_threshold;
}

pilot_verdict pilot_search_judge(pilot_search* search, const sample* y)
{
    const training* known = search->known;
    pilot_verdict verdict = {.is_a_slip = search->now.was_found, .antenna_without_pilots = -1};
    energies all = {0};
    bool one_has_pilots = false;
    for (int rx = known->n_rx - 1; rx >= 0; rx--) {
        energies own = {0};
        add_energies(search, y + rx * known->slots * known->subcarriers, &own);
        all = (energies){all.inside + own.inside, all.total + own.total};
        if (is_absent(search, rx, 1, misfit(search, own)))
            verdict.antenna_without_pilots = rx;
        one_has_pilots |= search->now.absence[rx] == 0 && misfit(search, own) < 0.25;
    }
    const double own_misfit = misfit(search, all);
    verdict.has_no_pilots = is_absent(search, known->n_rx, known->n_rx, own_misfit);
    if (verdict.has_no_pilots || !one_has_pilots)
        verdict.antenna_without_pilots = -1;
    if (search->now.is_searching && leader_wins(search, evidence(search, own_misfit))) {
        const uint64_t offset = search->now.leader.offset;
        const int64_t shift =
            (int64_t)offset - (2 * offset > search->cycle ? (int64_t)search->cycle : 0);
        pilot_search_restart(search);
        search->now.was_found = true;
        return (pilot_verdict){shift, verdict.is_a_slip, false, -1};
    }
    begin_cycle(search, y, own_misfit);
    return verdict;
}
