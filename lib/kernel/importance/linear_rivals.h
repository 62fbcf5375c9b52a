/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Draws in which a linear detector errs, for any space-time code.
 *
 * Such a detector does not know that the other symbols lie on a grid. So its rival is one step
 * away in one dimension, and anywhere in the others, where it has a Gaussian prior. The draw
 * is tilted for that pair.
 *
 * The density over all rivals has no closed form, so a rival stays part of the draw, as in
 * Rosenbluth's sampling: a draw of another kind gets one from the Gaussian posterior, and the
 * weight is that of both together. */
#pragma once

#include "importance/model.h"

typedef struct linear_rivals linear_rivals;

/* NULL if memory is short. A draw must be one codeword. */
linear_rivals* linear_rivals_create(const link_model* model);

/* Returns the rival's own factor in the density, as a logarithm. */
double tilt_for_linear_rival(const linear_rivals* kind, draw* state, random_source* random);

/* The logarithm of this kind's density over the one that it starts from. `rival_factor` is NULL
 * for a draw of another kind. */
double log_linear_rival_ratio(linear_rivals* kind, const draw* state,
                              const double* rival_factor, random_source* random);
