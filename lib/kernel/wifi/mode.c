/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "wifi/mode.h"

wifi_coding wifi_coding_of(const wifi_mode* mode)
{
    static const wifi_coding legacy[] = {{0, 1}, {0, 3}, {1, 1}, {1, 3},
                                         {2, 1}, {2, 3}, {3, 2}, {3, 3}};
    static const wifi_coding later[] = {{0, 1}, {1, 1}, {1, 3}, {2, 1}, {2, 3},
                                        {3, 2}, {3, 3}, {3, 5}, {4, 3}, {4, 5}};
    if (mode->format == WIFI_LEGACY)
        return legacy[mode->mcs];
    return later[mode->format == WIFI_HT ? mode->mcs % 8 : mode->mcs];
}

int wifi_data_bits_per_symbol(const wifi_mode* mode)
{
    const int inputs = wifi_coding_of(mode).inputs;
    return wifi_coded_bits_per_symbol(mode) * inputs / (inputs + 1);
}
