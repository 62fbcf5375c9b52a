/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "wifi/sequences.h"

float ltf_value(int carrier)
{
    static const char signs[] = "++++--++-+-++++++--++-+-++++0+--++-+-+-----++--+-+-++++--";
    return signs[carrier + WIFI_CARRIERS / 2] == '+' ? 1 : -1;
}

/* The table Psi. Only HT has a row for each stream. */
static const char* pilot_pattern(const wifi_mode* mode, int stream)
{
    static const char* const patterns[][WIFI_MAX_STREAMS] = {
        {"+++-"}, {"++--", "+--+"}, {"++--", "+-+-", "-++-"}, {"+++-", "++-+", "+-++", "-+++"}};
    return mode->format == WIFI_HT ? patterns[wifi_space_time_streams(mode) - 1][stream]
                                   : patterns[0][0];
}

ofdm_pilots wifi_pilots(const wifi_mode* mode, int first, int symbols, sample* values)
{
    const int half = wifi_carriers(mode) / 2;
    const int streams = wifi_space_time_streams(mode);
    sample* next = values;
    unsigned history = 127; /* the polarities are the scrambler's bits from all ones */
    for (int n = 0; n < first + symbols; n++) {
        history = n % 4 ? history : scrambler_step(history);
        const float polarity = history >> (3 - n % 4) & 1 ? -1 : 1;
        const int turn = mode->format == WIFI_LEGACY ? 0 : n - first;
        for (int pilot = 0; n >= first && pilot < WIFI_PILOTS; pilot++)
            for (int stream = 0; stream < streams; stream++)
                *next++ = pilot_pattern(mode, stream)[(turn + pilot) % 4] == '+' ? polarity
                                                                                 : -polarity;
    }
    return (ofdm_pilots){
        WIFI_PILOTS, {half - 21, half - 7, half + 6, half + 20}, symbols, values};
}
