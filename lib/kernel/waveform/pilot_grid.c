/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A sound layout for those who have none. Users' recordings depend on its values. */
#include "common/arithmetic.h"
#include "common/error.h"
#include "common/sequence.h"
#include "estimation/training.h"
#include "waveform/layout.h"
#include <math.h>

/* As in DVB-T, the pilots lie on every twelfth carrier and move by three with each symbol. */
enum { PILOT_SPACING = 12, PILOT_STEP = 3 };
/* Cells of training that a synchroniser needs near 0 dB. */
enum { MIN_TRAINING_CELLS = 64 };

/* Which of the n_tx orthogonal pilot vectors a cell has, or -1 for data. */
static int pilot_code(int symbol, int index, int carriers, int n_tx)
{
    if (carriers < PILOT_SPACING) {
        /* One more than the spacing is prime, so the pilots visit every carrier. */
        const int cell = symbol * carriers + index;
        return cell % (PILOT_SPACING + 1) == PILOT_SPACING ? cell / (PILOT_SPACING + 1) % n_tx
                                                           : -1;
    }
    const int place = symbol % (PILOT_SPACING / PILOT_STEP);
    return index % PILOT_SPACING == place * PILOT_STEP ? (index / PILOT_SPACING + place) % n_tx
                                                       : -1;
}

static bool mark_occupied(int fft_len, const int32_t* carriers, size_t count, bool* is_occupied)
{
    if (!carriers || !count)
        return fail("carriers is empty");
    const int dc = fft_len / 2;
    for (size_t i = 0; i < count; i++) {
        if (!check_range("a carrier, counted from DC,", carriers[i], -dc, fft_len - dc - 1))
            return false;
        if (is_occupied[carriers[i] + dc])
            return fail("carriers has %d twice", carriers[i]);
        is_occupied[carriers[i] + dc] = true;
    }
    return true;
}

static void write_symbol(const training* preamble, int symbol, int fft_len,
                         const bool* is_occupied, uint32_t* state, sample* out)
{
    const int n_tx = preamble->n_tx, carriers = (int)preamble->subcarriers;
    memset(out, 0, sizeof *out * fft_len * n_tx);
    for (int k = 0, index = 0; k < fft_len; index += is_occupied[k++], out += n_tx) {
        if (!is_occupied[k])
            continue;
        if (symbol < preamble->slots) {
            for (int tx = 0; tx < n_tx; tx++)
                out[tx] = preamble->pilots[(tx * preamble->slots + symbol) * carriers + index];
            continue;
        }
        const int code = pilot_code(symbol - preamble->slots, index, carriers, n_tx);
        const sample turn = code < 0 ? NAN : sequence_qpsk(state);
        for (int tx = 0; tx < n_tx; tx++)
            out[tx] = turn * phasor(-2 * M_PI * code * tx / n_tx);
    }
}

int mimodet_pilot_grid(int fft_len, const int32_t* carriers, size_t carrier_count, int n_tx,
                       int data_symbols, float* known)
{
    bool is_occupied[MIMODET_MAX_FFT] = {false};
    if (!check_range("fft_len", fft_len, 1, MIMODET_MAX_FFT) ||
        !check_range("n_tx", n_tx, 1, MAX_STREAMS) ||
        !mark_occupied(fft_len, carriers, carrier_count, is_occupied))
        return -1;
    const int repeats = (int)max(
        ceil((double)MIN_TRAINING_CELLS / (double)(carrier_count * n_tx)), n_tx > 2 ? 1 : 2);
    const int most_symbols = MIMODET_MAX_FRAME_CELLS / fft_len;
    if (!check_range("data_symbols", data_symbols, 1, most_symbols - repeats * n_tx))
        return -1;
    const int symbols = repeats * n_tx + data_symbols;
    if (!known)
        return symbols;
    training* preamble = training_create(n_tx, 1, repeats, carrier_count, 1);
    if (!preamble)
        return fail("out of memory") - 1;
    uint32_t state = 2;
    for (int symbol = 0; symbol < symbols; symbol++)
        write_symbol(preamble, symbol, fft_len, is_occupied, &state,
                     (sample*)known + (size_t)symbol * fft_len * n_tx);
    training_destroy(preamble);
    return symbols;
}
