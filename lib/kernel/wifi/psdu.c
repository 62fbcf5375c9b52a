/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "wifi/psdu.h"

#include "common/arithmetic.h"
#include "wifi/sequences.h"

enum { DELIMITER = 4, SIGNATURE = 0x4e };

static uint8_t reversed(unsigned byte)
{
    byte = (byte & 0x0f) << 4 | (byte >> 4 & 0x0f);
    byte = (byte & 0x33) << 2 | (byte >> 2 & 0x33);
    return (uint8_t)((byte & 0x55) << 1 | (byte >> 1 & 0x55));
}

/* The first seven bits were zeros, so they show the scrambler's state. */
void descramble(const uint8_t* bytes, size_t count, uint8_t* octets)
{
    unsigned history = scrambler_step(bytes[0] >> 1) >> 3;
    for (size_t i = 0; i < count; i++, history = scrambler_step(scrambler_step(history)))
        octets[i] = reversed(bytes[i] ^ history);
}

/* x^8 + x^2 + x + 1, from all ones, inverted. */
unsigned wifi_crc8(uint64_t bits, int count)
{
    unsigned crc = 0xff;
    for (int i = 0; i < count; i++)
        crc = crc >> 1 ^ ((crc ^ bits >> i) & 1 ? 0xe0 : 0);
    return crc ^ 0xff;
}

static wifi_octets take(wifi_octets* rest, size_t length)
{
    const wifi_octets taken = {rest->bytes, min_size(length, rest->length)};
    *rest = (wifi_octets){rest->bytes + taken.length, rest->length - taken.length};
    return taken;
}

bool wifi_next_mpdu(psdu_walk* walk, wifi_octets* mpdu)
{
    wifi_octets* rest = &walk->rest;
    if (!walk->aggregated)
        return (*mpdu = take(rest, rest->length)).length > 0;
    while (rest->length >= DELIMITER) {
        const uint8_t* delimiter = take(rest, DELIMITER).bytes;
        const unsigned field = delimiter[0] | delimiter[1] << 8;
        const size_t length = field >> 4 | (walk->vht ? field >> 2 & 3 : 0) << 12;
        const bool is_valid = delimiter[3] == SIGNATURE &&
                              delimiter[2] == wifi_crc8(field, 16) && length <= rest->length;
        /* Some senders pad with zeros, and not with empty delimiters. */
        walk->met_damage |= !is_valid && (field | delimiter[2] | delimiter[3]);
        if (!is_valid || !length)
            continue;
        *mpdu = take(rest, length);
        take(rest, -length % DELIMITER);
        return true;
    }
    return false;
}
