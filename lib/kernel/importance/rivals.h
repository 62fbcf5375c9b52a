/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Draws in which ML mistakes a codeword for a rival near it.
 *
 * The rival is drawn at random, and the draw is tilted for that pair. It counts only if ML then
 * picks that very rival. So its density needs one ML decision, and no sum over all rivals. */
#pragma once

#include "importance/model.h"

typedef struct rivals rivals;

typedef struct {
    size_t codeword;
    int32_t labels[MAX_SYMBOLS];
} rival;

/* NULL if memory is short. */
rivals* rivals_create(const link_model* model);
void rivals_destroy(rivals* kind);

void tilt_for_rival(rivals* kind, draw* state, random_source* random, rival* drawn);

/* The logarithm of this kind's density over the one that it starts from. `decided` are ML's
 * labels (codewords, symbols). */
double log_rival_ratio(rivals* kind, const draw* state, const int32_t* decided);
