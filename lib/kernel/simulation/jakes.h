/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Rayleigh fading in time, by a sum of sinusoids after Zheng and Xiao. Each path has unit power
 * and the autocorrelation J0(2 pi doppler steps) of Clarke's and Jakes's model. */
#pragma once

#include "common/random.h"

typedef struct jakes jakes;

/* NULL if memory is short. Release it with volk_free(). */
jakes* jakes_create(size_t paths);

/* Starts the first `paths` afresh. `doppler` is the largest shift, in cycles a step. */
void jakes_draw(jakes* state, size_t paths, double doppler, random_source* random);

/* Gives each of those paths' gains, and moves on a step. */
void jakes_step(jakes* state, sample* gains);
