/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "wifi/bit_order.h"

#include "coding/convolutional.h"

/* Where bit k of a stream's symbol goes, of `bits` on each carrier. */
static int interleaved(const wifi_mode* mode, int stream, int bits, int k)
{
    const int axis_bits = (bits + 1) / 2;
    const int count = (wifi_carriers(mode) - WIFI_PILOTS) * bits;
    const int columns = mode->format == WIFI_LEGACY ? 16 : 13;
    const int rotation = (2 * stream % 3 + 3 * (stream / 3)) * 11 * bits;
    const int i = count / columns * (k % columns) + k / columns;
    const int j = i / axis_bits * axis_bits + (i + count - k % columns) % axis_bits;
    return (j + count - rotation) % count;
}

/* LDPC has no interleaver, but VHT puts neighbouring points four carriers apart. */
static int tone_mapped(const wifi_mode* mode, int bits, int k)
{
    enum { DISTANCE = 4, ROW = WIFI_DATA_CARRIERS / DISTANCE };
    const int point = k / bits;
    return mode->format == WIFI_VHT ? (point % ROW * DISTANCE + point / ROW) * bits + k % bits
                                    : k;
}

void fill_code_places(const wifi_mode* mode, uint16_t* places)
{
    const wifi_coding coding = wifi_coding_of(mode);
    const int bits = wifi_bits_of_modulation(coding.modulation);
    const int axis_bits = (bits + 1) / 2;
    const int count = (wifi_carriers(mode) - WIFI_PILOTS) * bits;
    const int width = wifi_space_time_streams(mode);
    for (int own = 0; own < width; own++) {
        const int stream = mode->stbc ? 0 : own;
        for (int k = 0; k < count; k++) {
            const int r =
                mode->ldpc ? tone_mapped(mode, bits, k) : interleaved(mode, stream, bits, k);
            const int parsed = (k / axis_bits * mode->streams + stream) * axis_bits +
                               k % axis_bits + (own - stream) * count;
            places[(r / bits * width + own) * bits + r % bits] =
                (uint16_t)(mode->ldpc ? parsed : unpunctured(parsed, coding.inputs));
        }
    }
}
