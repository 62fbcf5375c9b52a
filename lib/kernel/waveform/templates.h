/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The pieces of a frame that it is found by: those with the most that is known. Each is short,
 * a symbol or about 32 samples, so that few trials of frequency cover ±2 subcarriers. */
#pragma once

#include "waveform/layout.h"

enum { MAX_PIECES = 64, MAX_RIVALS = 1024 };

typedef struct {
    int64_t offset; /* in the frame */
    int length;
    float cells;   /* the independent values in it */
    float known;   /* the share of its energy that is */
    int rank;      /* of the streams' known signals there */
    sample* waves; /* (rank, length): an orthonormal basis of those */
} frame_piece;

typedef struct {
    frame_piece pieces[MAX_PIECES]; /* the best first */
    int count;
    int gate;    /* the first so many have something of every stream */
    int longest; /* piece */
    /* Shifts, in samples, at which a piece looks like another part of the frame, as a repeated
     * training symbol does. The shortest come first. */
    int64_t rivals[MAX_RIVALS];
    int rival_count;
} frame_templates;

/* `data_energy` is that of a data cell, on all antennas. False if memory is short. */
bool make_templates(frame_templates* templates, const mimodet_waveform* layout,
                    double data_energy, arena* memory);

/* Chance reaches a score with a probability of about exp(-score), or less. */
enum { SURE_SCORE = 25 };

/* The log-likelihood ratio of a frame to none, if its templates explain that share of the
 * energy of `cells` values, where chance would explain the share `chance`. */
double match_score(double share, double chance, double cells);
