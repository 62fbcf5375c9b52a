/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A better channel than the training's, from decisions on the data. */
#pragma once

#include "ofdm/channel_tracker.h"
#include "wifi/demapper.h"

/* Gives the demapper a channel for each period if the frame's has moved, and otherwise one with
 * less noise than the training's. Either way it corrects each symbol's phase. `tracker` has the
 * frame's number of carriers. `decoded` is NULL, or the decoder's labels, with -1 for those
 * that it cannot tell. */
void follow_frame(channel_tracker* tracker, demapper* state, mimodet_detector* detector,
                  const int32_t* decoded);
