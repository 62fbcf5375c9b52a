/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The attempts at one frame. Each takes longer than the one before, and is made only if that
 * one lost something:
 *
 * 1. MMSE, if the frame has SINR to spare;
 * 2. the chosen detector, with the training's channel;
 * 3. the same with a channel that decisions on the data have improved, perhaps several times.
 */
#pragma once

#include "ofdm/codewords.h"

typedef struct {
    mimodet_detector *chosen, *mmse;
    bool may_try_mmse_first;
} frame_detectors;

typedef struct {
    bool is_whole;
    double merit; /* of two attempts that both lose something, the higher is kept */
} attempt;

/* What a frame format does in them. Each function gets `frame`. */
typedef struct {
    void* frame;
    double code_rate; /* 1 with no code */
    size_t bits;
    codeword_grid (*first_period)(void* frame);
    /* `is_quick` marks the first kind of attempt, which must not iterate. */
    attempt (*decode)(void* frame, mimodet_detector* detector, bool is_quick);
    /* Makes the latest attempt the frame's result. */
    void (*keep)(void* frame);
    /* Returns false, with nothing changed, if another round is not worth its time. */
    bool (*improve_channel)(void* frame, mimodet_detector* detector, int round);
    /* Goes back to the training's channel. */
    void (*restore_channel)(void* frame);
} frame_steps;

/* Ends with the channel of the attempt that it kept, or else with the training's. */
void decode_in_attempts(const frame_steps* steps, const frame_detectors* detectors);
