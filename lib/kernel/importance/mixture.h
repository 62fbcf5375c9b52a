/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The mixture of all kinds of draws. A weight is the true density over the whole mixture's, so
 * an error that any one kind finds often has a small weight, whichever kind drew it. */
#pragma once

#include "importance/direction_fades.h"
#include "importance/rivals.h"

typedef struct mixture mixture;

/* How a draw came about. */
typedef struct {
    int kind;
    rival rival;
    double linear_rival_factor;
    faded_directions directions;
} origin;

/* NULL if memory is short. */
mixture* mixture_create(const link_model* model);
void mixture_destroy(mixture* kinds);

/* Draws all of `state` but its labels and x. */
void mixture_draw(mixture* kinds, draw* state, random_source* random, origin* drawn);

/* `decided` are ML's labels. A draw that failed to give its rival has the weight 0. */
double mixture_weight(mixture* kinds, const draw* state, const origin* drawn,
                      const int32_t* decided, random_source* random);
