/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "waveform/frame_finder.h"

#include "common/arithmetic.h"
#include "waveform/prefixes.h"
#include <stdlib.h>

enum { TRIED_RIVALS = 24 };
static const int64_t never = INT64_MIN / 2;

bool finder_init(frame_finder* finder, const mimodet_waveform* layout,
                 const mimodet_scheme* scheme, arena* memory)
{
    if (!correlator_init(&finder->search, layout, scheme, memory))
        return false;
    const frame_templates* templates = &finder->search.templates;
    finder->slack = 2 + (int)(layout->samples / 10000);
    finder->block = (int)min(finder->search.positions, (double)layout->samples);
    finder->lead_in = finder->block / 3;
    finder->rival_count = (int)min(templates->rival_count, TRIED_RIVALS);
    finder->rival_reach =
        finder->rival_count ? llabs(templates->rivals[finder->rival_count - 1]) : 0;
    finder_restart(finder);
    return true;
}

static int64_t history(const frame_finder* finder)
{
    return finder->rival_reach + 2 * finder->search.forward->size + finder->slack;
}

/* The samples from a sighting's position that its rivals and its frame may need. */
static int64_t span_of_sighting(const frame_finder* finder)
{
    const int64_t frame = finder->search.layout->samples + finder->slack;
    return finder->rival_reach + (finder->rival_count ? finder->lead_in : 0) +
           finder->search.layout->subcarriers / 2 +
           (frame > finder->search.reach ? frame : finder->search.reach);
}

sample_window* finder_window(const frame_finder* finder)
{
    const int64_t before = history(finder) + finder->lead_in + finder->slack;
    return window_create(finder->search.n_rx, (int)before,
                         finder->search.layout->samples + span_of_sighting(finder) +
                             4 * finder->search.positions);
}

void finder_restart(frame_finder* finder)
{
    finder->last = finder->inside = never;
    finder->after = -finder->lead_in;
    finder->pending = (sighting){0};
}

/* Where the search beyond the last frame begins. */
static int64_t end_of_last(const frame_finder* finder)
{
    return finder->last + finder->search.layout->samples - finder->lead_in - finder->slack;
}

int64_t finder_searches_from(const frame_finder* finder)
{
    return finder->inside != never && finder->inside < end_of_last(finder) ? finder->inside
                                                                           : finder->after;
}

int64_t finder_keeps_from(const frame_finder* finder)
{
    return finder_searches_from(finder) - history(finder);
}

/* Searches a block, and moves the cursor on. A peak late in the block may be a sidelobe of one
 * just beyond it, so the next block is laid around that peak. */
static sighting search_block(frame_finder* finder, const sample_window* window, int64_t* cursor)
{
    correlator* search = &finder->search;
    const sighting seen = correlate(search, window, *cursor, finder->block, EVERY_TRIAL);
    if (seen.score == 0)
        *cursor += finder->block - search->widest + 1;
    else if (seen.position - *cursor > 3 * finder->lead_in / 2)
        *cursor = seen.position - finder->lead_in;
    else
        return seen;
    return (sighting){0};
}

/* Whether a sighting is the last frame, or a part of it that looks like a beginning. */
static bool repeats_last(const frame_finder* finder, int64_t position)
{
    const correlator* search = &finder->search;
    const int64_t shift = position - finder->last;
    if (position >= end_of_last(finder) && shift > search->layout->samples / 2)
        return false;
    for (int i = 0; i < search->templates.rival_count; i++)
        if (llabs(shift - search->templates.rivals[i]) < search->templates.longest)
            return true;
    return shift < search->templates.pieces[0].offset + search->templates.longest;
}

/* The pilots may match at a wrong symbol. The sighting moves to a rival that is clearly better,
 * or to one as good whose frame began before the stream did. */
static sighting best_rival(frame_finder* finder, const sample_window* window, sighting seen)
{
    correlator* search = &finder->search;
    sighting best = seen;
    for (int i = 0; i < finder->rival_count; i++) {
        const int64_t first = seen.position + search->templates.rivals[i] - finder->lead_in;
        const sighting rival =
            correlate(search, window, first, 2 * finder->lead_in, seen.trial);
        const bool is_cut_off =
            rival.position < -finder->lead_in && best.position == seen.position;
        if (rival.score >
            (1 + (is_cut_off ? -0.6 : 0.6) / search->templates.count) * best.score)
            best = rival;
    }
    return best;
}

/* A comb of pilots matches nearly as well at a fraction of a symbol away. The prefixes of all
 * the frame's symbols tell which is right. */
static sighting align_with_prefixes(frame_finder* finder, const sample_window* window,
                                    sighting seen)
{
    correlator* search = &finder->search;
    const mimodet_waveform* layout = search->layout;
    if (layout->usual_cp < 2 || layout->subcarriers < 16 ||
        (layout->delay_period > 0.6 && search->templates.pieces[0].known > 0.9F))
        return seen;
    double most = 3 * power(correlate_prefixes(layout, window, seen.position, NULL).sum);
    int best = 0;
    for (int shift = -layout->subcarriers / 2; shift <= layout->subcarriers / 2;
         shift += layout->usual_cp / 2) {
        const double strength =
            power(correlate_prefixes(layout, window, seen.position + shift, NULL).sum);
        best = strength > most ? shift : best;
        most = max(strength, most);
    }
    if (abs(best) <= layout->usual_cp / 2)
        return seen;
    const int reach = (int)min(abs(best) / 2.0, layout->usual_cp);
    const sighting other =
        correlate(search, window, seen.position + best - reach, 2 * reach + 1, seen.trial);
    return other.score > 0.3 * seen.score ? other : seen;
}

/* Gives the sighting, or its rival, if that is a new frame. If not, the cursor passes it. */
static sighting settle(frame_finder* finder, const sample_window* window, sighting seen,
                       int64_t* cursor)
{
    const correlator* search = &finder->search;
    const sighting best =
        repeats_last(finder, seen.position)
            ? seen
            : align_with_prefixes(finder, window, best_rival(finder, window, seen));
    if (repeats_last(finder, best.position) ||
        best.position < -(search->layout->usual_cp + finder->slack + 1) ||
        !finder->confirm(finder->context, &best)) {
        *cursor = seen.position + search->widest + 1;
        return (sighting){0};
    }
    finder->last = best.position;
    finder->inside =
        best.position + search->templates.pieces[0].offset + search->templates.longest;
    finder->after = end_of_last(finder);
    finder->after = finder->after > finder->inside ? finder->after : finder->inside;
    finder->pending = (sighting){0};
    return best;
}

sighting find_frame(frame_finder* finder, const sample_window* window)
{
    const correlator* search = &finder->search;
    for (sighting seen = {0};;) {
        const int64_t clear_until =
            finder->pending.score > 0 ? finder->pending.position : finder->after;
        if (finder_searches_from(finder) != finder->after &&
            finder->inside + search->layout->samples < clear_until) {
            if (window->end < finder->inside + search->positions + span_of_sighting(finder))
                return seen;
            seen = search_block(finder, window, &finder->inside);
            if (seen.score > 0)
                seen = settle(finder, window, seen, &finder->inside);
        } else if (finder->pending.score > 0) {
            if (window->end < finder->pending.position + span_of_sighting(finder))
                return seen;
            seen = settle(finder, window, finder->pending, &finder->after);
            finder->pending = (sighting){0};
        } else {
            if (window->end < finder->after + search->reach)
                return seen;
            finder->pending = search_block(finder, window, &finder->after);
        }
        if (seen.score > 0)
            return seen;
    }
}
