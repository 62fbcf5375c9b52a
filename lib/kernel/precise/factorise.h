/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Trees from the loaded codeword. Each function factorises once for a channel, and returns a
 * tree centred on this codeword with all levels open. */
#pragma once

#include "precise/precise.h"

/* Layers in the order of the dimensions, last first. Its centres are the linear estimate:
 * zero forcing if `regularisers` is NULL. `regularisers` are for unit noise. */
factorisation* linear_filter(precise_state* current, const double* regularisers);

/* Sorted so that strong layers come first (sorted QR). */
search_tree* sorted_tree(precise_state* current, const double* regularisers, double noise_var);

/* No regulariser. `order` lists the dimensions from the last decided to the first; NULL is 0,
 * 1, ...
 */
search_tree* plain_tree(precise_state* current, const int* order);
