/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The schemes that frames can have, which are what a receiver needs detectors for. */
#pragma once

#include "wifi/mode.h"
#include <mimodet/detector.h>

/* Layouts 1 to 4 are that many streams of HT or VHT. */
enum { WIFI_LEGACY_LAYOUT = 0, WIFI_STBC_LAYOUT = WIFI_MAX_STREAMS + 1, WIFI_LAYOUTS };

static inline int wifi_layout(const wifi_mode* mode)
{
    return mode->format == WIFI_LEGACY ? WIFI_LEGACY_LAYOUT
           : mode->stbc                ? WIFI_STBC_LAYOUT
                                       : mode->streams;
}

static inline int wifi_data_carriers_of_layout(int layout)
{
    return (layout == WIFI_LEGACY_LAYOUT ? WIFI_LEGACY_CARRIERS : WIFI_CARRIERS) - WIFI_PILOTS;
}

STAGE_API const char* wifi_constellation_name(int modulation);

/* (8, 4), as mimodet_scheme_config takes it. */
STAGE_API const double* wifi_stbc_generator(void);

STAGE_API mimodet_scheme* wifi_scheme_create(int layout, int modulation, int n_rx);
