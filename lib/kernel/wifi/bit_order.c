/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "wifi/bit_order.h"

#include "coding/convolutional.h"

void fill_code_places(const wifi_mode* mode, uint16_t* places)
{
    const wifi_coding coding = wifi_coding_of(mode);
    const int bits = wifi_bits_of_modulation(coding.modulation);
    const int axis_bits = (bits + 1) / 2;
    const int count = (wifi_carriers(mode) - WIFI_PILOTS) * bits;
    const int columns = mode->format == WIFI_LEGACY ? 16 : 13;
    const int width = wifi_space_time_streams(mode);
    for (int own = 0; own < width; own++) {
        const int stream = mode->stbc ? 0 : own;
        const int rotation = (2 * stream % 3 + 3 * (stream / 3)) * 11 * bits;
        for (int k = 0; k < count; k++) {
            const int i = count / columns * (k % columns) + k / columns;
            const int j = i / axis_bits * axis_bits + (i + count - k % columns) % axis_bits;
            const int r = (j + count - rotation) % count;
            const int parsed =
                (k / axis_bits * mode->streams + stream) * axis_bits + k % axis_bits;
            places[(r / bits * width + own) * bits + r % bits] =
                (uint16_t)unpunctured(parsed + (own - stream) * count, coding.inputs);
        }
    }
}
