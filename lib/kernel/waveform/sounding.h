/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What a layout's pilots can show of a channel. */
#pragma once

#include "waveform/layout.h"

/* Sets `sounding`, `delay_period`, `across` and `along`. Fails, with the reason, if the pilots
 * cannot separate the streams. */
bool plan_sounding(mimodet_waveform* layout);
