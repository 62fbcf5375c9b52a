/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A frequency offset that all antennas share, from the last few hundred training sequences.
 *
 * The turn between a sequence's repeats shows it roughly. If the channel lasts from one
 * sequence to the next, the turn between those shows it finely, up to whole turns. Samples are
 * left as they are unless the offset is beyond doubt, and explains more than fading does. */
#pragma once

#include "estimation/training.h"

typedef struct frequency_follower frequency_follower;

/* `data` items lie between two sequences. The caller keeps `known`, and releases the follower
 * with follower_destroy(). NULL if memory is short. */
STAGE_API frequency_follower* follower_create(const training* known, size_t data);
STAGE_API void follower_destroy(frequency_follower* follower);

/* For a new stream, or after a slip. */
STAGE_API void follower_restart(frequency_follower* follower);

/* Learns from a sequence, (n_rx, slots, subcarriers), and gives it back without the offset. The
 * result holds until the next call. */
STAGE_API const sample* follow_pilots(frequency_follower* follower, const sample* pilots);

/* Turns the next `count` samples of each antenna back to the phase of the last sequence. */
STAGE_API void follow_data(frequency_follower* follower, sample* const* antennas, size_t count);
