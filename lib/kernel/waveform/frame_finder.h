/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Finds one frame after another in a stream.
 *
 * The search goes on from the end of the last frame. But if samples were dropped, the next one
 * starts before that. So wherever a frame's length has passed with no frame starting, the
 * search looks that far back too. Frames that follow each other closely thus cost little. */
#pragma once

#include "waveform/correlator.h"

typedef struct {
    /* Called with each new frame, whose samples the window then has. False rejects it. */
    bool (*confirm)(void* context, const sighting* seen);
    void* context;

    correlator search;
    int block;       /* positions searched at a time: too few for two frames */
    int lead_in;     /* positions that a block has before a frame that it settles on */
    int slack;       /* samples by which the clock may stretch a frame */
    int rival_count; /* that are tried */
    int64_t rival_reach;

    int64_t last;          /* the last frame's position */
    int64_t inside, after; /* the next positions to search: within that frame, and beyond it */
    sighting pending;      /* from beyond it, while the samples come, or the search within */
} frame_finder;

/* As for correlator_init(). */
bool finder_init(frame_finder* finder, const mimodet_waveform* layout,
                 const mimodet_scheme* scheme, arena* memory);

/* A window with room for the search. NULL if memory is short. */
sample_window* finder_window(const frame_finder* finder);

void finder_restart(frame_finder* finder);

/* The first sample that it may still need. */
int64_t finder_keeps_from(const frame_finder* finder);

/* The least position that a later frame can have. */
int64_t finder_searches_from(const frame_finder* finder);

/* The next frame that is confirmed. Its score is 0 if more samples must come first. */
sighting find_frame(frame_finder* finder, const sample_window* window);
