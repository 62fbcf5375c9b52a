/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "wifi/ldpc_framing.h"

#include "coding/ldpc/standards.h"

/* The standard's table of N_CW and L_LDPC. The code's rate is `inputs` over `inputs` + 1. */
static ldpc_framing choose_code(int payload, int available, int inputs)
{
    static const struct {
        int most_available, count, n;
        int spare; /* times 1 - R: the bits beyond the payload that the next length needs */
    } rows[] = {
        {648, 1, 648, 912}, {1296, 1, 1296, 1464}, {1944, 1, 1944, 0}, {2592, 2, 1296, 2916}};
    const int longest_k = WIFI_LDPC_LONGEST * inputs / (inputs + 1);
    for (size_t row = 0; row < sizeof rows / sizeof *rows; row++) {
        if (available > rows[row].most_available)
            continue;
        const bool is_longer =
            rows[row].spare && (available - payload) * (inputs + 1) >= rows[row].spare;
        const int n = rows[row].n + is_longer * WIFI_LDPC_SHORTEST;
        return (ldpc_framing){rows[row].count, n, n * inputs / (inputs + 1), 0};
    }
    return (ldpc_framing){(payload + longest_k - 1) / longest_k, WIFI_LDPC_LONGEST, longest_k,
                          0};
}

ldpc_framing ldpc_framing_of(const wifi_mode* mode)
{
    const int payload = (int)mode->ldpc_payload, inputs = wifi_coding_of(mode).inputs;
    const int step = wifi_slots(mode) * wifi_data_bits_per_symbol(mode);
    const int symbols = wifi_slots(mode) * ((payload + step - 1) / step);
    const int available = symbols * wifi_coded_bits_per_symbol(mode);
    ldpc_framing framing = choose_code(payload, available, inputs);
    const int parity = framing.count * (framing.n - framing.k);
    const int shortened = framing.count * framing.k - payload;
    const int punctured = payload + parity - available;
    const bool needs_more =
        (10 * punctured > parity && 10 * shortened < 12 * punctured * inputs) ||
        10 * punctured > 3 * parity;
    framing.symbols = symbols + needs_more * wifi_slots(mode);
    return framing;
}

/* The first codewords take the remainder. */
static int share_of(int total, int count, int codeword)
{
    return total / count + (codeword < total % count);
}

rate_matching ldpc_bits_sent(const wifi_mode* mode, const ldpc_framing* framing, int codeword)
{
    const int count = framing->count;
    const int shortened = count * framing->k - (int)mode->ldpc_payload;
    const int spare =
        mode->symbols * wifi_coded_bits_per_symbol(mode) - (count * framing->n - shortened);
    const int fillers = share_of(shortened, count, codeword);
    const int change =
        spare < 0 ? -share_of(-spare, count, codeword) : share_of(spare, count, codeword);
    return (rate_matching){0, framing->k - fillers, framing->k, framing->n,
                           framing->n - fillers + change};
}
